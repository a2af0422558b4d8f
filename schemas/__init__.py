"""The wire format: models that validate and document requests, and resolve them into `pricing` values."""

__all__: list[str] = []
