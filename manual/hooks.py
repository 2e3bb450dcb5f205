"""For MkDocs: the marks on our code blocks, as its Markdown writes them."""

import re
from typing import Any


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = re.sub(r"^(```\w+) file=(\S+)$", r'\1 title="\2"', markdown, flags=re.MULTILINE)
    return markdown.replace("```python no-run\n", "```python\n")
