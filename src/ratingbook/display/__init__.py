"""What a reader sees. Private.

``notebook`` shows a report in the book, and ``document`` describes the short one. Both use
``figures``, and write numbers by ``formats`` and HTML by ``markup``.
"""
