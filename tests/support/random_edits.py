"""Seeded edits that an engineer might make, of any model."""

from contextlib import suppress

import epanetbtx as en

SCALED = {
    "node": "ELEVATION BASEDEMAND EMITTER INITQUAL SOURCEQUAL TANKLEVEL TANKDIAM MINVOLUME MINLEVEL MAXLEVEL",
    "link": "DIAMETER LENGTH ROUGHNESS MINORLOSS INITSETTING KBULK KWALL PUMP_POWER PUMP_ECOST LEAK_AREA",
}
OPTIONS = "ACCURACY TOLERANCE EMITEXPON DEMANDMULT GLOBALPRICE SP_GRAVITY SP_VISCOS SP_DIFFUS CONCENLIMIT HEADERROR"
TIMES = "DURATION HYDSTEP QUALSTEP PATTERNSTEP PATTERNSTART REPORTSTEP REPORTSTART RULESTEP STARTTIME"
PREMISES = (
    *(
        "SYSTEM TIME > 1:35",
        "SYSTEM CLOCKTIME < 2:07:11 PM",
        "SYSTEM DEMAND > 1e-7",
        "NODE {node} PRESSURE < 33.333333",
    ),
    *(
        "TANK {tank} FILLTIME > 1.2345",
        "TANK {tank} DRAINTIME < 7",
        "LINK {link} STATUS IS OPEN",
        "LINK {link} FLOW > 3",
    ),
)


class Editor:
    def __init__(self, project, random):
        self.p, self.random = project, random

    def pick(self, count):
        """The last are the tanks, pumps and valves, so they are favoured."""
        total = self.p.getcount(count)
        return self.random.randint(max(total - 5, 1) if self.random.random() < 0.5 else 1, total) if total else 0

    def node(self):
        return self.pick(en.EN_NODECOUNT)

    def link(self):
        return self.pick(en.EN_LINKCOUNT)

    def pattern(self):
        return self.random.choice([0, self.pick(en.EN_PATCOUNT)])

    def name(self):
        return f"new{self.random.randrange(10**6)}"

    def near(self, value):
        return value * self.random.uniform(0.9, 1.1) or self.random.choice([1e-7, 0.123456789])

    def edit_value(self):
        for _ in range(4):
            kind = self.random.choice(list(SCALED))
            index, code = getattr(self, kind)(), f"EN_{self.random.choice(SCALED[kind].split())}"
            with suppress(en.Error):
                old = 0 if code == "EN_SOURCEQUAL" else getattr(self.p, f"get{kind}value")(index, code)
                getattr(self.p, f"set{kind}value")(index, code, self.near(old or 20 * (code == "EN_PUMP_POWER")))

    def edit_status(self):
        self.p.setlinkvalue(self.link(), en.EN_INITSTATUS, self.random.randint(0, 1))

    def edit_option(self):
        code = f"EN_{self.random.choice(OPTIONS.split())}"
        self.p.setoption(code, self.near(self.p.getoption(code)))

    def edit_time(self):
        self.p.settimeparam(f"EN_{self.random.choice(TIMES.split())}", self.random.randint(300, 9000))

    def edit_units(self):
        self.p.setflowunits(self.random.randint(en.EN_CFS, en.EN_CMS))

    def edit_pressure_unit(self):
        self.p.setoption(en.EN_PRESS_UNITS, self.random.randint(en.EN_PSI, en.EN_FEET))

    def edit_quality(self):
        kinds = [(en.EN_AGE,), (en.EN_CHEM, "Chemical", "ug/L"), (en.EN_TRACE, "", "", self.p.getnodeid(self.node()))]
        self.p.setqualtype(*self.random.choice(kinds))

    def edit_demands(self):
        node = self.random.randint(1, 5)
        self.p.setdemandpattern(node, 1, self.pattern())
        self.p.setbasedemand(node, 1, self.random.choice([0, self.near(0)]))
        self.p.adddemand(node, self.near(0), "", self.random.choice(["", "corner shop"]))

    def edit_demand_model(self):
        self.p.setdemandmodel(self.random.randint(0, 1), self.near(1), self.near(20), self.near(0.5))

    def edit_pattern(self):
        self.p.addpattern(name := self.random.choice(["1", self.name()]))
        self.p.setpattern(self.p.getpatternindex(name), [self.near(1) for _ in range(self.random.randint(1, 60))])

    def edit_source(self):
        self.p.setnodevalue(node := self.node(), en.EN_SOURCETYPE, self.random.randint(0, 3))
        self.p.setnodevalue(node, en.EN_SOURCEQUAL, self.near(1))
        self.p.setnodevalue(node, en.EN_SOURCEPAT, self.pattern())

    def edit_mixing(self):
        self.p.setnodevalue(node := self.node(), en.EN_MIXMODEL, self.random.randint(0, 3))
        self.p.setnodevalue(node, en.EN_MIXFRACTION, self.near(0.5))

    def edit_curve(self):
        _, _, x, y = self.p.getcurve(curve := self.pick(en.EN_CURVECOUNT))
        factor = self.near(1)
        self.p.setcurve(curve, x, [value * factor for value in y])

    def edit_control(self):
        setting, kind = self.random.choice([0, 1, self.near(1)]), self.random.randint(0, 3)
        level = self.near(20) if kind < en.EN_TIMER else self.random.randrange(86400)
        self.p.addcontrol(kind, self.link(), setting, self.node(), level)

    def edit_rule(self):
        names = {
            "node": self.p.getnodeid(self.node()),
            "link": self.p.getlinkid(self.link()),
            "tank": self.p.node_ids[-1],
        }
        first, second = self.random.sample(PREMISES, 2)
        rule = f"RULE {self.name()}\nIF {first}\n{self.random.choice(['AND', 'OR'])} {second}\n"
        self.p.addrule(f"{rule}THEN LINK {{link}} STATUS IS OPEN\nPRIORITY {self.near(2)}".format(**names))

    def edit_branch(self):
        root, name = self.p.getnodeid(self.random.randint(1, 5)), self.name()
        elevation = self.p.getnodevalue(self.p.getnodeindex(root), en.EN_ELEVATION)
        node = self.p.addnode(name, kind := self.random.choice([en.EN_JUNCTION, en.EN_JUNCTION, en.EN_TANK]))
        self.p.addlink(name, self.random.choice([en.EN_PIPE, en.EN_CVPIPE, en.EN_TCV]), root, name)
        if kind == en.EN_TANK:
            self.p.settankdata(node, elevation + 30, self.near(3), 1, 9, self.near(10), 0)
        else:
            self.p.setjuncdata(node, elevation, self.near(0))

    def edit_link_type(self):
        self.p.setlinktype(self.random.randint(1, 5), self.random.choice([en.EN_PIPE, en.EN_CVPIPE, en.EN_TCV]))

    def edit_names(self):
        self.p.setnodeid(self.node(), self.name())
        self.p.setlinkid(self.link(), self.name())

    def edit_deletion(self):
        function, count = self.random.choice([("pattern", "PAT"), ("control", "CONTROL"), ("rule", "RULE")])
        getattr(self.p, f"delete{function}")(self.pick(f"EN_{count}COUNT"))


EDITS = [name for name in vars(Editor) if name.startswith("edit_")] + ["edit_value"] * 6


def edit_at_random(project, random, count):
    """Gives the names of the edits. One that the model refuses is left half done."""
    names = random.choices(EDITS, k=count)
    for name in names:
        with suppress(en.Error):
            getattr(Editor(project, random), name)()
    return names
