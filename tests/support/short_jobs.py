"""The slow demos cut down, for tests that are about something other than their size. `demo_run` runs each in full."""

_WATER = {"name": "water", "temperature": "273.16 K", "gradient": {"value": "0 mK", "u": "0.05 mK"}}
_TILE = {"bandwidth": {"value": "1.46 nm", "u": "0.05 nm"}, "step": "10 nm", "start": "240 nm", "stop": "260 nm"}
_REGIONS = [
    _TILE | {"name": "2", "optics": "the tile", "absolute": False, "temperature": "3160 K", "sequence": "scan"},
    _TILE | {"name": "3", "optics": "the sphere", "temperature": "3050 K", "sequence": "interleaved"},
]
_SHORT = {
    "calorimetry": {"calibrations": 3, "samples.1.experiments": 3},
    "far-uv": {"cycles": 2},
    "free-field-reciprocity": {
        "frequencies": ["5 kHz", "10 kHz", "20 kHz"],
        "traverse": ["100 mm", "141 mm", "193 mm", "259 mm", "310 mm"],
    },
    "gas-thermometry": {
        "isotherms": [_WATER],
        "acoustic_modes": [{"name": "(0,2)"}, {"name": "(0,3)"}],
        "microwave_modes": [{"name": "TM11"}, {"name": "TE11"}],
    },
    "ls2-reciprocity": {"frequencies": ["250 Hz", "2 kHz", "20 kHz"]},
    "pressure-reciprocity": {"frequencies": ["63 Hz", "1 kHz", "8 kHz"]},
    "responsivity": {"start": "700 nm", "stop": "900 nm", "extra": []},
    "uv-irradiance": {"regions": _REGIONS, "calibrations": 2},
    "weight-set": {"range": ["10 g", "1 kg"]},
}


def short_job(name):
    """The overrides that shorten a demo. There are none for one that is quick as it stands."""
    return dict(_SHORT.get(name, {}))
