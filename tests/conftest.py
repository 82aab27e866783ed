import os

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ["SYMMAKEHAM_CACHE"] = ""  # the tests of the cache give it a folder of their own
