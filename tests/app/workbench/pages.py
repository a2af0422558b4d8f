"""What a user does on the page, and how it shows figures."""

from playwright.sync_api import expect

from benchmarks.servers import ROOT
from schemas import examples

WRONG_WAY = examples.CDS["wrong_way"]["value"]
MARKET = {name: part for name, part in WRONG_WAY.items() if name not in ("contract", "include")}
PASTE = """(target, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    target.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""


def in_basis_points(found):
    return f"{found['swap_rate'] * 1e4:.2f} bp"


def in_money(amount):
    return f"{round(amount):,}".replace("-", "−")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, name, label):
    page.get_by_role("combobox", name=name, exact=True).select_option(label=label)


def row_of(table, text):
    return table.locator("tbody tr", has_text=text)


def paste(target, text):
    target.evaluate(PASTE, text)


def upload(page, kind, content, name="file.csv"):
    file = {"name": name, "mimeType": "text/csv", "buffer": content if isinstance(content, bytes) else content.encode()}
    page.locator(f"[data-kind={kind}]:visible input").set_input_files(file)


def upload_example(page, kind, name):
    content = (ROOT / "examples" / name).read_bytes()
    upload(page, kind, content, name)
    expect(page.locator(f"[data-kind={kind}]:visible")).to_contain_text(f"{name}: ")
    return content


def search(page, name, text):
    box = page.get_by_role("combobox", name=name, exact=True)
    box.fill(text)
    box.press("Tab")
