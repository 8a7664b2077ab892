"""Where notebooks downloaded from the first release look for `studies.language_model`."""

from ..studies.language_model import main, measure, stored_departures

__all__ = ["measure", "stored_departures"]

if __name__ == "__main__":
    main()
