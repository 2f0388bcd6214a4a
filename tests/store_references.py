"""Write the generated parts of the book's pages anew."""

from ratingbook.display.notebook import sources
from ratingbook.output.book.reference import filled_in


def main():
    for page in (sources.book_root() / "book").rglob("*.md"):
        stored = page.read_text(encoding="utf-8")
        current = filled_in(stored)
        if current != stored:
            page.write_text(current, encoding="utf-8", newline="\n")
            print(f"Renewed {page.name}")


if __name__ == "__main__":
    main()
