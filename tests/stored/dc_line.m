function mpc = dc_line
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	220	1	1.05	0.95;
	2	1	80	0	0	0	1	1	0	220	1	1.05	0.95;
];
mpc.gen = [1	0	0	0	0	1	100	1	200	0];
mpc.branch = [1	2	0	0.1	0	60	60	0	0	0	1	-360	360];
mpc.gencost = [2	0	0	2	10	0];
mpc.dcline = [1	2	1	0	0	0	0	1	1	0	50	0	0	0	0	0	0];
