"""Tables. In: a styled result. Out: a `Table`, as text, Markdown, LaTeX, HTML or a workbook."""
