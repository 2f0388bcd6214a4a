"""Private. Findings, tables, figures, the workbook, and the papermill and Jupyter Book build."""
