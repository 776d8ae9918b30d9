"""Prints what pynwb finds in the NWB file of a sequence, as JSON."""

import json
import sys

import pynwb

errors = [str(error) for error in pynwb.validate(path=sys.argv[1])]
with pynwb.NWBHDF5IO(sys.argv[1]) as io:
    file = io.read()
    ends = [int(end) for end in file.icephys_sequential_recordings["simultaneous_recordings"].data[:]]
    responses = file.intracellular_recordings.category_tables["responses"]["response"]
    firsts = [responses[row].timeseries for row in [0, *ends[:-1]]]
    found = {
        "errors": errors,
        "run_starts": file.intervals["runs"]["start_time"][:].tolist(),
        "sweeps_in_runs": [end - start for start, end in zip([0, *ends], ends, strict=False)],
        "rates": [series.rate for series in firsts],
        "first_sweep_starts": [series.starting_time for series in firsts],
        "holding_currents": file.processing["icephys"]["holding_current"].data[:].tolist(),
    }
print(json.dumps(found))
