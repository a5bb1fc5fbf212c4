# The public API. `__init__.py` reads these imports, and makes each when its name is first used.

from .analysis.air import air_density
from .analysis.its90 import PlatinumThermometer
from .analysis.least_squares import Fit, fit_linear, fit_nonlinear
from .analysis.pooling import PooledScatter
from .analysis.resonance.report import report_sweep
from .analysis.scalars import exp, log
from .analysis.scatter import REPEATABILITY, check_agreement, effective_dof
from .analysis.screening import screen_readings
from .analysis.serial import uncertainty_of_mean
from .analysis.settling import settling_time
from .analysis.two_state_report import report_two_state
from .core.context import Context
from .core.errors import AnalysisError, InputError, InstrlabError, InstrumentError, Stopped, suggestion
from .core.fields import File, Hertz, Kelvin, Measured, Metres, Pascals, Ratio, Seconds, Unit, Volts
from .core.method import Condition, Part, ResultTable, StatedMethod
from .core.outcome import Outcome
from .core.plot import LivePlot, Plot, Series, axis_label
from .core.procedure import Estimate, Procedure, Role
from .core.quantities import convert
from .core.reading import Flag, Reading
from .core.report import Check, Report, Result
from .core.roles.balance import Balance, CentringHandler, WeightHandler
from .core.roles.bias import BiasSource
from .core.roles.climate import Air, Barometer, Climate
from .core.roles.lockin import Filter, LockIn
from .core.roles.monochromator import Monochromator
from .core.roles.network_analyser import NetworkAnalyser, Trace
from .core.roles.picoammeter import Picoammeter
from .core.roles.pressure_controller import PressureController
from .core.roles.ratio_voltmeter import RatioVoltmeter
from .core.roles.source import SineSource
from .core.roles.stage import Stage
from .core.roles.switch import Switch
from .core.roles.temperature_controller import TemperatureController
from .core.roles.thermometer import Thermometer
from .core.roles.voltmeter import Voltmeter
from .core.run import GoBack, Operator, Prompt, Run
from .core.rundata import RunData
from .core.section import Section
from .core.station import Standard
from .core.table import Column, Rows, Table
from .core.uncertainty import Uncertain, UncertainNumber, correlated, mean_of, type_a, type_b, uncertainty_of, value_of
from .decision.expected import laboratory_terms
from .engine.analysing.analysis import analyse_run
from .engine.correcting.actions import correct_run, redo_run, void_run
from .engine.demos import run_demo
from .engine.loaded_run import LoadedRun, load_run
from .engine.running.control import Control, Observer
from .engine.running.inspection import check_station
from .engine.running.runner import resume_run, run_job
from .engine.typed_readings import analyse_readings
from .issuing import issue_certificate
from .readers.spectra import parse_lamp_certificate, parse_responsivity
from .readers.sweeps import read_sweep
from .readers.weight_tables import parse_weight_class
from .register.certificates import IssuedCertificate, list_certificates, reprint_certificate, withdraw_certificate
from .register.verification import verify_files
from .reports.export import export_run
from .reports.figures import draw_plots
from .toolkit.acoustic_sweep import AcousticSweeper, AcousticSweepSettings, ResonanceLine
from .toolkit.gas_table import with_gas_table
from .toolkit.microwave_sweep import MicrowaveSweeper, MicrowaveSweepSettings
from .toolkit.platinum import PlatinumStandard
from .toolkit.readings import autorange, average_to_target, take_good_reading
from .toolkit.soak import wait_out_transient, wait_until_settled
from .toolkit.timing import TimingSettings

__all__ = [
    "REPEATABILITY",
    "AcousticSweepSettings",
    "AcousticSweeper",
    "Air",
    "AnalysisError",
    "Balance",
    "Barometer",
    "BiasSource",
    "CentringHandler",
    "Check",
    "Climate",
    "Column",
    "Condition",
    "Context",
    "Control",
    "Estimate",
    "File",
    "Filter",
    "Fit",
    "Flag",
    "GoBack",
    "Hertz",
    "InputError",
    "InstrlabError",
    "InstrumentError",
    "IssuedCertificate",
    "Kelvin",
    "LivePlot",
    "LoadedRun",
    "LockIn",
    "Measured",
    "Metres",
    "MicrowaveSweepSettings",
    "MicrowaveSweeper",
    "Monochromator",
    "NetworkAnalyser",
    "Observer",
    "Operator",
    "Outcome",
    "Part",
    "Pascals",
    "Picoammeter",
    "PlatinumStandard",
    "PlatinumThermometer",
    "Plot",
    "PooledScatter",
    "PressureController",
    "Procedure",
    "Prompt",
    "Ratio",
    "RatioVoltmeter",
    "Reading",
    "Report",
    "ResonanceLine",
    "Result",
    "ResultTable",
    "Role",
    "Rows",
    "Run",
    "RunData",
    "Seconds",
    "Section",
    "Series",
    "SineSource",
    "Stage",
    "Standard",
    "StatedMethod",
    "Stopped",
    "Switch",
    "Table",
    "TemperatureController",
    "Thermometer",
    "TimingSettings",
    "Trace",
    "Uncertain",
    "UncertainNumber",
    "Unit",
    "Voltmeter",
    "Volts",
    "WeightHandler",
    "air_density",
    "analyse_readings",
    "analyse_run",
    "autorange",
    "average_to_target",
    "axis_label",
    "check_agreement",
    "check_station",
    "convert",
    "correct_run",
    "correlated",
    "draw_plots",
    "effective_dof",
    "exp",
    "export_run",
    "fit_linear",
    "fit_nonlinear",
    "issue_certificate",
    "laboratory_terms",
    "list_certificates",
    "load_run",
    "log",
    "mean_of",
    "parse_lamp_certificate",
    "parse_responsivity",
    "parse_weight_class",
    "read_sweep",
    "redo_run",
    "report_sweep",
    "report_two_state",
    "reprint_certificate",
    "resume_run",
    "run_demo",
    "run_job",
    "screen_readings",
    "settling_time",
    "suggestion",
    "take_good_reading",
    "type_a",
    "type_b",
    "uncertainty_of",
    "uncertainty_of_mean",
    "value_of",
    "verify_files",
    "void_run",
    "wait_out_transient",
    "wait_until_settled",
    "with_gas_table",
    "withdraw_certificate",
]
