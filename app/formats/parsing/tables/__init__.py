"""Cells in rows, from text or from a workbook, before they are given any meaning."""
