"""The rats of Masís, Chapman, Rhee, Cox and Saxe (2023), eLife 12:e64978.

To redo the analysis on a clone of github.com/jmasis/strategiclearning_and_lddm, run
``python -m learning_effort.rats CLONE``. It prints the summary as JSON.
"""

from .analysis import stored_summary, summarise

__all__ = ["stored_summary", "summarise"]
