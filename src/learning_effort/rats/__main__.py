import argparse
import json
import sys

from .analysis import summarise

parser = argparse.ArgumentParser(description="Summarise the rat trials of Masís et al. (2023).")
parser.add_argument("clone", help="a clone of github.com/jmasis/strategiclearning_and_lddm")
try:
    print(json.dumps(summarise(parser.parse_args().clone)))
except (OSError, ValueError) as error:
    sys.exit(f"error: {error}")
