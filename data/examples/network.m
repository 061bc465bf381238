function mpc = network
% An invented ring of four buses. The line from the cheap plant to the town is often full.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1 3   0 0 0 0 1 1 0 132 1 1.1 0.9;
    2 1 160 0 0 0 1 1 0 132 1 1.1 0.9;
    3 2  40 0 0 0 1 1 0 132 1 1.1 0.9;
    4 1  70 0 0 0 1 1 0 132 1 1.1 0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 0 0 100 -100 1 100 1 260 0;
    3 0 0 100 -100 1 100 1 120 0;
    2 0 0 100 -100 1 100 1  80 0;
];

% from to r x b rateA rateB rateC ratio angle status
mpc.branch = [
    1 2 0 0.08 0 110 0 0 0 0 1;
    2 3 0 0.10 0 150 0 0 0 0 1;
    3 4 0 0.12 0 150 0 0 0 0 1;
    4 1 0 0.09 0 150 0 0 0 0 1;
];

% polynomial, start-up, shut-down, terms, then a, b and c of a*P^2 + b*P + c
mpc.gencost = [
    2 0 0 3 0.02 22 0;
    2 0 0 3 0.05 41 0;
    2 0 0 3 0.10 75 0;
];
