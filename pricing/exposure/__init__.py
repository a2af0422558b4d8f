"""What is lost when a counterparty defaults and a netting set is closed out."""
