"""Settings for the whole test run."""

import gc
import os

# Our warnings are errors in the tests' subprocesses too. Python reads this filter before it can
# import their class, so it names the source that they all give.
os.environ['PYTHONWARNINGS'] = 'error::UserWarning:sfepy-maxwell'


def pytest_collection_finish(session):
    """Keep the garbage collector from walking through SfePy and all tests again and again."""
    gc.freeze()
    gc.set_threshold(20_000)
