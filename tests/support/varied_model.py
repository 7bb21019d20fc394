"""A small model with one of everything, whose fields can be given other values."""

import re

# <name value> is a field. Another value for it makes the edited file.
MODEL = """[TITLE]
<title Edits>
[JUNCTIONS]
A <A_level 10>
B <B_level 12> <B_demand 8> <B_pattern Day>
C 8 5
D 6 4
E 5 3
F 4 2
G 3 1
H 2 1
<junctions>
[RESERVOIRS]
R <R_head 20> <R_pattern>
[TANKS]
T <T_level 60> <T_start 4> <T_low 1> <T_high 9> <T_size 14> <T_volume 0> <T_curve *> <T_overflow NO>
V <V_level 61> <V_start 3> <V_low 1> <V_high 8> 1 0 <V_curve Shape>
<tanks>
[PIPES]
AB A B <length 900> <diameter {wide}> <roughness 110> <loss 0.5> <status OPEN>
BC <from B> C 700 {wide} 100
CT C T 300 {wide} 120
CV C V 500 {wide} 120
BD B D 800 {narrow} 90 0 <BD_status CLOSED>
DE D E 200 {narrow} 100
<pipes>
[PUMPS]
U R A <U_kind HEAD> <U_value Lift> SPEED <speed 1> <U_pattern>
W R A POWER <power 4>
X R A HEAD Lift SPEED 0.9
[VALVES]
P C D <P_size {narrow}> PRV <P_setting 15> <P_loss 0.2>
Q C F {narrow} <Q_type FCV> <Q_setting 40>
K C G {narrow} GPV <K_curve Loss>
N C H {narrow} TCV <N_setting 3>
[STATUS]
X CLOSED
<statuses>
[DEMANDS]
<demands>
[EMITTERS]
E <emitter 0.3>
[PATTERNS]
Day <factor 1.2> 0.7 1.4 <more_factors>
Other 0.95 1.05
[CURVES]
Lift <lift_flow 40> <lift 55>
Steep 30 70
Shape 0 0
Shape 10 <volume 1500>
Wide 0 0
Wide 12 4000
Loss 0 0
Loss 100 <lost 6>
More 0 0
More 100 12
Efficiency 10 50
Efficiency 90 80
[CONTROLS]
LINK W CLOSED IF NODE T ABOVE <trigger 4.5>
LINK W OPEN IF NODE V BELOW 2
LINK P 18 IF NODE B BELOW 19
LINK N <N_action OPEN> IF NODE A ABOVE 21
<controls>
[RULES]
RULE one
IF TANK T LEVEL <sign >=> <premise 4.2>
AND JUNCTION B PRESSURE > 5
AND LINK AB FLOW > 1
THEN VALVE P SETTING IS <then 17>
ELSE VALVE Q SETTING IS <else 35>
PRIORITY <priority 2>
<rules>
[QUALITY]
R 1
B <initial 0.4>
T <T_initial 0.6>
[SOURCES]
A <source_type FLOWPACED> <strength 0.5> <source_pattern>
<sources>
[MIXING]
T <mixing 2COMP> <fraction 0.4>
[REACTIONS]
GLOBAL BULK -0.5
GLOBAL WALL -0.1
LIMITING POTENTIAL <limit 0.05>
<reactions>
[ENERGY]
<energy>
[TIMES]
DURATION <duration 3:00>
<times>
[OPTIONS]
UNITS {units}
HEADLOSS <formula H-W>
QUALITY <quality Chlorine mg/L>
ACCURACY 0.00001
<options>
[END]
"""
SYSTEMS = {"SI": {"units": "LPS", "wide": 250, "narrow": 150}, "US": {"units": "GPM", "wide": 6, "narrow": 4}}
FIELD = re.compile(r"<(\w+) ?(>=|[^>]*)>")


def text(system, **fields):
    assert fields.keys() <= {name for name, _ in FIELD.findall(MODEL)}
    return FIELD.sub(lambda found: str(fields.get(found[1], found[2])), MODEL.format(**SYSTEMS[system])).encode()
