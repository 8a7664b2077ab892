"""The rats of Masís, Chapman, Rhee, Cox and Saxe (2023), eLife 12:e64978.

To redo the analysis on a clone of github.com/jmasis/strategiclearning_and_lddm, run
``python -m learning_effort.rats CLONE``. It prints the summary as JSON.
"""

import argparse
import json
import sys

from .studies.rats import stored_summary, summarise

__all__ = ["stored_summary", "summarise"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Summarise the rat trials of Masís et al. (2023).")
    parser.add_argument("clone", help="a clone of github.com/jmasis/strategiclearning_and_lddm")
    try:
        print(json.dumps(summarise(parser.parse_args().clone)))
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
