"""Tables as people have them: CSV, workbooks and flat JSON.

What has one meaning is read. What has two is refused, with the flag that settles it. What was
assumed is said on standard error.
"""
