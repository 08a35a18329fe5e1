function mpc = five_bus
% A small example, written for ucml.
%
% Cheap power at bus 1 and bus 2 serves two towns, at bus 3 and bus 5. The lines towards them
% fill up before the cheap units do, so a dearer unit nearer the load has to run.
%
%     1 ----- 2
%     | \     |
%     |   \   |
%     |     \ |
%     5 - 4 - 3

mpc.version = '2';
mpc.baseMVA = 100;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	220	1	1.05	0.95;
	2	2	40	0	0	0	1	1	0	220	1	1.05	0.95;
	3	1	220	0	0	0	1	1	0	220	1	1.05	0.95;
	4	2	30	0	0	0	1	1	0	220	1	1.05	0.95;
	5	2	160	0	0	0	1	1	0	220	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	0	0	1	100	1	320	80;
	2	0	0	0	0	1	100	1	150	30;
	4	0	0	0	0	1	100	1	180	50;
	5	0	0	0	0	1	100	1	90	0;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0	0.05	0	150	190	0	0	0	1	-360	360;
	1	3	0	0.08	0	130	200	0	0	0	1	-360	360;
	1	5	0	0.10	0	110	170	0	0	0	1	-360	360;
	2	3	0	0.06	0	135	200	0	0	0	1	-360	360;
	3	4	0	0.04	0	160	200	0	0	0	1	-360	360;
	4	5	0	0.07	0	140	175	0	0	0	1	-360	360;
];

%	model	startup	shutdown	n	per MWh	per hour when on
mpc.gencost = [
	2	0	0	2	14	200;
	2	0	0	2	21	120;
	2	0	0	2	33	150;
	2	0	0	2	58	0;
];
