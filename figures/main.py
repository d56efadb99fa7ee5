"""Remakes the tables of quality that need peers. `figures/run` installs them and calls this."""

import argparse
from pathlib import Path

import loss
import tiny

TABLES = {"loss": loss.report, "tiny": tiny.report}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("table", choices=TABLES)
parser.add_argument("--program", required=True, help="the cliffless program")
parser.add_argument("--data", type=Path, required=True, help="the folder of test pictures")
arguments = parser.parse_args()
TABLES[arguments.table](arguments.program, arguments.data)
