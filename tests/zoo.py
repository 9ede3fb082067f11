"""Models that are none of the five papers, one of each kind, and a generator of random ones."""

import random

from tbcore import Model


def build(equations, infected, values, **more):
    """A model from lines such as ``S: B - mu*S`` and a text such as ``B=1 mu=0.1``."""
    lines = (line.split(":") for line in equations.strip().splitlines())
    return Model(
        equations={name.strip(): rate for name, rate in lines},
        infected=infected.split(),
        parameters=dict(pair.split("=") for pair in values.split()),
        **more,
    )


def seir():
    return build(
        """S: B - lambda*S - mu*S
        E: lambda*S - (mu + k)*E
        I: k*E - (mu + r)*I
        R: r*I - mu*R""",
        "E I",
        "B=200 mu=1/65.5 beta=6 k=0.01 r=0.8",
        definitions={"N": "S + E + I + R", "lambda": "beta*I/N"},
        initial={"S": 9000, "I": 10},
    )


def closed_sir(**more):
    return build(
        "S: -beta*S*I\nI: beta*S*I - gamma*I\nR: gamma*I",
        "I",
        "beta=0.0005 gamma=0.1",
        **{"initial": {"S": 990, "I": 10}} | more,
    )


def closed_sirs():
    return build(
        "S: -beta*S*I/N + w*R\nI: beta*S*I/N - gamma*I\nR: gamma*I - w*R",
        "I",
        "beta=0.5 gamma=0.1 w=0.02",
        definitions={"N": "S + I + R"},
        initial={"S": 900, "I": 10, "R": 90},
    )


def balanced_births():
    return build(
        "S: b*N - beta*S*I/N - (mu + v)*S\nI: beta*S*I/N - (gamma + mu)*I\nR: v*S + gamma*I - mu*R",
        "I",
        "b=0.02 mu=0.02 beta=0.9 gamma=0.1 v=0.01",
        definitions={"N": "S + I + R"},
        initial={"S": 990, "I": 10},
    )


def saturating():
    return build(
        "S: B - beta*S*I/(1 + a*I) - mu*S\nI: beta*S*I/(1 + a*I) - (mu + r)*I\nR: r*I - mu*R",
        "I",
        "B=10 beta=0.01 a=0.2 mu=0.02 r=0.5",
        initial={"S": 400, "I": 1},
    )


def limited_treatment():
    """Treatment saturates, so the bifurcation is backward."""
    return build(
        "S: B - beta*S*I - mu*S\nI: beta*S*I - (mu + r)*I - c*I/(1 + a*I)",
        "I",
        "B=16 beta=0.01 mu=0.1 r=0.1 c=2 a=1",
        initial={"S": 100, "I": 40},
    )


def fast_slow_relapse():
    return build(
        """S: B - beta*S*I - mu*S
        L: (1 - p)*beta*S*I - (mu + k)*L + q*d*T
        I: p*beta*S*I + k*L + w*R - (mu + r)*I
        T: r*I - (mu + d)*T
        R: (1 - q)*d*T - (mu + w)*R""",
        "L I T R",
        "B=20 beta=0.008 mu=0.02 p=0.1 k=0.005 q=0.2 d=2 w=0.01 r=1",
        initial={"S": 990, "I": 10},
    )


def reinfection():
    return build(
        """S: Lambda - beta*S*I/N - mu*S
        E: beta*(S + T)*I/N - p*beta*E*I/N - (mu + k)*E
        I: p*beta*E*I/N + k*E - (mu + r)*I
        T: r*I - beta*T*I/N - mu*T""",
        "E I",
        "Lambda=400 mu=0.016 k=0.005 r=2 beta=7.4 p=0.4",
        definitions={"N": "S + E + I + T"},
        initial={"S": 3000, "E": 15000, "I": 1000, "T": 6000},
    )


def two_strains():
    """Treatment of the first strain gives rise to the second."""
    return build(
        """S: B - (b1*I1 + b2*I2)*S/N - mu*S
        E1: b1*I1*S/N - (mu + k)*E1
        I1: k*E1 - (mu + r1)*I1
        E2: b2*I2*S/N - (mu + k)*E2 + q*r1*I1
        I2: k*E2 - (mu + r2)*I2
        R: (1 - q)*r1*I1 + r2*I2 - mu*R""",
        "E1 I1 E2 I2",
        "B=100 mu=0.02 b1=8 b2=2 k=0.05 r1=1 r2=0.5 q=0.05",
        definitions={"N": "S + E1 + I1 + E2 + I2 + R"},
        initial={"S": 4000, "I1": 10},
    )


def host_vector():
    return build(
        """Sh: Bh - a*Sh*Iv/Nh - mh*Sh
        Ih: a*Sh*Iv/Nh - (mh + r)*Ih
        Rh: r*Ih - mh*Rh
        Sv: Bv - b*Sv*Ih/Nh - mv*Sv
        Iv: b*Sv*Ih/Nh - mv*Iv""",
        "Ih Iv",
        "Bh=1 Bv=300 a=0.2 b=0.3 mh=0.001 mv=0.1 r=0.1",
        definitions={"Nh": "Sh + Ih + Rh"},
        initial={"Sh": 1000, "Sv": 3000, "Iv": 5},
    )


def logistic():
    return build(
        "S: r*S*(1 - S/K) - beta*S*I\nI: beta*S*I - (mu + g)*I",
        "I",
        "r=0.5 K=1000 beta=0.002 mu=0.1 g=0.3",
        initial={"S": 900, "I": 5},
    )


def crash():
    """The susceptibles fall by some forty orders of magnitude, and then grow back."""
    return build("S: r*S*(1 - S) - b*S*I\nI: -I", "I", "r=1 b=100", initial={"S": 1e-3, "I": 1})


def media():
    """Incidence that is not a rational function."""
    return build(
        "S: B - beta*exp(-m*I)*S*I - mu*S\nI: beta*exp(-m*I)*S*I - (mu + r)*I",
        "I",
        "B=10 beta=0.01 m=0.05 mu=0.02 r=0.5",
        initial={"S": 400, "I": 1},
    )


def groups(n):
    """An SEIR model in n groups with a full contact matrix."""
    rng = random.Random(n)
    equations, values = [], ["mu=0.02 k=0.1"]
    for i in range(n):
        force = " + ".join(f"b{i}_{j}*I{j}/(S{j} + E{j} + I{j} + R{j})" for j in range(n))
        equations += [
            f"S{i}: B{i} - ({force})*S{i} - mu*S{i}",
            f"E{i}: ({force})*S{i} - (mu + k)*E{i}",
            f"I{i}: k*E{i} - (mu + r{i})*I{i}",
            f"R{i}: r{i}*I{i} - mu*R{i}",
        ]
        values += [f"B{i}={10 + 7 * i} r{i}={rng.uniform(0.5, 1):.3f}"]
        values += [f"b{i}_{j}={rng.uniform(1, 5) / n:.3f}" for j in range(n)]
    return build(
        "\n".join(equations),
        " ".join(f"E{i} I{i}" for i in range(n)),
        " ".join(values),
        initial={f"S{i}": 500 for i in range(n)} | {"I0": 1},
    )


def chain(n):
    """n infectious stages, each with its own rates."""
    force = " + ".join(f"b{i}*I{i}" for i in range(n))
    equations = ["S: B - lambda*S - mu*S + w*R", "I0: lambda*S - (mu + k0)*I0"]
    equations += [f"I{i}: k{i - 1}*I{i - 1} - (mu + k{i})*I{i}" for i in range(1, n)]
    equations += [f"R: k{n - 1}*I{n - 1} - (mu + w)*R"]
    values = [f"b{i}={0.0002 + i * 1e-5:.5f} k{i}={1 + i / 10:.1f}" for i in range(n)]
    return build(
        "\n".join(equations),
        " ".join(f"I{i}" for i in range(n)),
        " ".join(["B=20 mu=0.02 w=0.01", *values]),
        definitions={"lambda": force},
        initial={"S": 999, "I0": 1},
    )


def generated(seed):
    """A random model: stages, side flows, vaccination, reinfection, one of three incidences."""
    rng = random.Random(seed)
    stages = [f"X{i}" for i in range(rng.randint(1, 4))]
    values = {"B": rng.uniform(5, 50), "mu": rng.uniform(0.01, 0.05)}
    rates = {c: f"-mu*{c}" for c in ["S", *stages, "R"]}
    rates["S"] += " + B"

    def move(source, target, rate):
        rates[source] += f" - {rate}*{source}"
        if target:
            rates[target] += f" + {rate}*{source}"

    def rate(low, high):
        name = f"k{len(values)}"
        values[name] = 10 ** rng.uniform(low, high)
        return name

    for source, target in zip(stages, [*stages[1:], "R"], strict=True):
        move(source, target, rate(-1.3, 0.3))
    for source, target in [(rng.choice(stages), rng.choice([*stages, None])), "RS", "SR"]:
        if source != target and rng.random() < 0.5:
            move(source, target, rate(-2, -0.5))
    force = rng.choice([f"({{}})/({' + '.join(rates)})", "({})/500", "({0})/(500 + 2*({0}))"])
    infectious = [c for c in stages if c == stages[-1] or rng.random() < 0.3]
    force = force.format(" + ".join(f"{rate(-1, 0.7)}*{c}" for c in infectious))
    if len(stages) > 1 and rng.random() < 0.4:
        values["p"] = rng.uniform(0.05, 0.95)
        move("S", stages[0], "(1 - p)*lambda")
        move("S", stages[-1], "p*lambda")
    else:
        move("S", stages[0], "lambda")
    if rng.random() < 0.4:
        move(rng.choice(["R", *stages[:-1]]), stages[-1], rate(-1, 0.7) + "*lambda")
    return Model(
        equations=rates,
        infected=stages,
        parameters={name: f"{value:.4g}" for name, value in values.items()},
        definitions={"lambda": force},
        initial={"S": 500, stages[-1]: 50},
    )
