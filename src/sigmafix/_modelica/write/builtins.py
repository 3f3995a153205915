"""The names that Modelica itself declares (chapters 3, 4, 8, 10, 16 and 17 of its specification)."""

ELEMENTARY = frozenset(
    ["sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "exp", "log", "log10"]
)
FUNCTIONS = ELEMENTARY | frozenset(
    """abs sign sqrt div mod rem ceil floor integer Integer String der delay homotopy semiLinear spatialDistribution
    getInstanceName initial terminal noEvent smooth sample pre edge change reinit assert terminate print pure ndims size
    scalar vector matrix identity diagonal zeros ones fill linspace min max sum product transpose outerProduct symmetric
    cross skew cat array promote Clock previous hold subSample superSample shiftSample backSample noClock interval
    firstTick transition initialState activeState ticksInState timeInState""".split()  # noqa: SIM905
)
ATTRIBUTES = frozenset(
    ["quantity", "unit", "displayUnit", "min", "max", "start", "fixed", "nominal", "unbounded", "stateSelect"]
)
# The operators whose argument must be a variable.
OF_VARIABLES = frozenset({"der", "pre", "edge", "change", "previous"})
