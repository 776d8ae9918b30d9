"""Prints, as JSON, what independent readers find in a recording: SI samples, units and rates."""

import json
import sys
from math import isnan


def nwb(path):
    import pynwb

    errors = [str(error) for error in pynwb.validate(path=path)]
    with pynwb.NWBHDF5IO(path, "r") as io:
        file = io.read()
        table = file.intracellular_recordings
        rows = [(table["stimuli"]["stimulus"][k], table["responses"]["response"][k]) for k in range(len(table))]

        def describe(series):
            if series is None:
                return None
            return {
                "type": type(series).__name__,
                "unit": series.unit,
                "rate": series.rate,
                "start": series.starting_time,
                "electrode": series.electrode.name,
                "cell": series.electrode.cell_id,
                "filtering": series.electrode.filtering,
                "number": int(series.sweep_number),
                "series_resistance": getattr(series, "whole_cell_series_resistance_comp", None),
                "values": [None if isnan(v) else v * series.conversion + series.offset for v in series.data[:].tolist()],
            }

        return {
            "errors": errors,
            "started": file.session_start_time.isoformat(),
            "subject": file.subject and {key: str(value) for key, value in file.subject.fields.items()},
            "lab": file.lab,
            "tags": list(file.acquisition["tags"].data) if "tags" in file.acquisition else [],
            "tag_times": list(file.acquisition["tags"].timestamps) if "tags" in file.acquisition else [],
            "rig": file.data_collection,
            "protocol": file.protocol,
            "run": json.loads(file.notes),
            "sweeps_in_run": len(file.icephys_sequential_recordings["simultaneous_recordings"][0]),
            "stimuli": [describe(stimulus.timeseries) for stimulus, _ in rows],
            "responses": [describe(response.timeseries) for _, response in rows],
        }


def abf(path):
    import neo

    reader = neo.rawio.AxonRawIO(path)
    reader.parse_header()
    segments = range(reader.segment_count(0))
    return {
        "names": reader.header["signal_channels"]["name"].tolist(),
        "units": reader.header["signal_channels"]["units"].tolist(),
        "rate": float(reader.get_signal_sampling_rate(0)),
        "starts": [float(reader.segment_t_start(0, k)) for k in segments],
        "sweeps": [
            reader.rescale_signal_raw_to_float(reader.get_analogsignal_chunk(0, k), "float64").T.tolist() for k in segments
        ],
    }


def atf(path):
    from myokit.formats.axon import AtfFile

    return {title: list(values) for title, values in AtfFile(path).items()}


readers = {"nwb": nwb, "abf": abf, "atf": atf}
print(json.dumps([readers[path[-3:]](path) for path in sys.argv[1:]]))
