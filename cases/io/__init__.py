"""Files in and out: text tables, workbooks and atomic writes."""
