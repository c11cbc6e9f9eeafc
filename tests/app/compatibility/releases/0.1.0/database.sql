BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE definitions (
	study_id INTEGER NOT NULL, 
	size INTEGER NOT NULL, 
	definition TEXT NOT NULL, 
	CONSTRAINT pk_definitions PRIMARY KEY (study_id), 
	CONSTRAINT fk_definitions_study_id FOREIGN KEY(study_id) REFERENCES studies (id) ON DELETE CASCADE
);
INSERT INTO "definitions" VALUES(1,213,'{"variables":[{"name":"x1"},{"name":"x2"}],"constraints":[{"type":"ball","center":[0.0,0.0],"radius":1.0}],"x0":[2.0,2.0],"direction":"minimize","method":"fsp","options":{"min_step":0.001},"max_evaluations":10000}');
INSERT INTO "definitions" VALUES(2,219,'{"variables":[{"name":"x1"},{"name":"x2"}],"constraints":[{"type":"ball","center":[0.0,0.0],"radius":1.0}],"x0":[2.0,2.0],"direction":"minimize","method":"fsp-model","options":{"min_step":0.001},"max_evaluations":10000}');
INSERT INTO "definitions" VALUES(3,218,'{"variables":[{"name":"x1"},{"name":"x2"}],"constraints":[{"type":"ball","center":[0.0,0.0],"radius":1.0}],"x0":[2.0,2.0],"direction":"minimize","method":"gradient","options":{"min_step":0.001},"max_evaluations":10000}');
INSERT INTO "definitions" VALUES(4,231,'{"variables":[{"name":"x1"},{"name":"x2"}],"constraints":[{"type":"ball","center":[0.0,0.0],"radius":1.0}],"x0":[2.0,2.0],"direction":"minimize","method":"fsp-model","options":{"min_step":0.001},"max_evaluations":60,"noise":0.0001}');
CREATE TABLE studies (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	name TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	version BIGINT NOT NULL, 
	reserved_until DOUBLE, 
	status TEXT NOT NULL, 
	trials INTEGER NOT NULL, 
	created_at DOUBLE NOT NULL, 
	updated_at DOUBLE NOT NULL, 
	summary TEXT NOT NULL, 
	state TEXT NOT NULL, 
	CONSTRAINT uq_studies_name UNIQUE (name), 
	CONSTRAINT ck_studies_status CHECK (status IN ('running', 'finished'))
);
INSERT INTO "studies" VALUES(1,'fsp','ea740d1fe787864b76f9554d461a84a16b3f1269020b319d1c56cbfd74f700b2',13,NULL,'running',11,1.79775261994200205801e+09,1.79775261997687578205e+09,'{"max_evaluations":10000,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":9,"x":[0.9258732953584085,0.3778341447542311],"params":{"x1":0.9258732953584085,"x2":0.3778341447542311},"value":1.5408385290579039},"recommended":null,"step":1.0519395134779752,"iterations":2,"evaluations":8,"reused":1,"projections":4,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":10000,"target":null,"stopped":false,"last_trial":11,"handed_out":10,"evaluations":8,"failed":0,"best":{"trial":9,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039},"diverged":false},"ledger":{"open":{"10":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","queued":false,"claimed":true},"11":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0],["4bcab65925f03de9",2.0],["3255c523ac5c2adf",4.0],["5496677025b8e74d",10.0],["1271ad02e3ff98e9",8.0],["962751c45f2a3f54",1.7573593128807152],["2233fd55325a0e2a",10.242640687119284],["1da90d082e7aa010",7.114133596507242],["e480ce13c16185f2",1.5408385290579039]],"substitutes":[],"iterations":2,"reused":1,"projections":4},"search":{"step":1.0519395134779752,"converged":false,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039,"started":true,"opening":false,"first_index":0,"lead":null,"poll":{"position":0,"head":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","projected":true,"index":0,"direction":null},"asked":[0],"success":null,"left_center":false}}}');
INSERT INTO "studies" VALUES(2,'fsp-model','b99d8d91f7166357609b7cfdea248a6dc61809c7dd37ec893152fe347b2216d6',13,NULL,'running',11,1.79775261999000024798e+09,1.79775262003604364394e+09,'{"max_evaluations":10000,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":7,"x":[0.8944271984366052,0.4472135806265791],"params":{"x1":0.8944271984366052,"x2":0.4472135806265791},"value":1.527864045000421},"recommended":null,"step":0.4,"iterations":4,"evaluations":8,"reused":0,"projections":33,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":10000,"target":null,"stopped":false,"last_trial":11,"handed_out":10,"evaluations":8,"failed":0,"best":{"trial":7,"x":"2:GAW+ySWf7D/ckMe1JZ/cPw==","value":1.527864045000421},"diverged":false},"ledger":{"open":{"10":{"x":"2:wJlB4XB7gL8CwHptgAPQvw==","queued":false,"claimed":true},"11":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0],["229cc03f5cd5af83",3.5600000000000005],["9c876d654fcc3062",2.9200000000000004],["387f9c1ee15c2ece",1.5318778280964558],["e5c743c7dac071e2",1.5510548965544442],["2a83e9656d4c50cf",1.52790353797842],["08f5a3751e0e7461",1.527864045000421],["5cbe090b2c6ff9f5",8.521900243153485],["6b726bafc2c7eca3",6.755461887231339]],"substitutes":[],"iterations":4,"reused":0,"projections":33},"search":{"step":0.4,"converged":false,"frame":{"origin":"2:AAAAAAAAAAAAAAAAAAAAAA==","basis":"2x2:AAAAAAAA8D8AAAAAAAAAAAAAAAAAAAAAAAAAAAAA8D8="},"archive":{"points":"2x2:aKajIHUd2r/OLIoDjc7kv8CZQeFwe4C/ziyKA43O5L8=","values":"2:wjw4gjYLIUDVIQzNlwUbQA=="},"shape":{"hessian":"2x2:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=","smoothness":2.0},"final_step":0.001,"proposals":[{"x":"2:wJlB4XB7gL8CwHptgAPQvw==","kind":"sample","base":null,"predicted":0.0,"two_sided":false,"age":0}],"poll":null,"scouting":{"home":{"points":"7x2:AAAAAAAAAAAAAAAAAAAAAJqZmZmZmdk/AAAAAAAAAACamZmZmZnZP5qZmZmZmdk/hskm6sAz7T9iUMCw1yvaP3WI6RuKBOs/5Oa818wl4T+jiuS0eq7sP9/pizZ/Ydw/GAW+ySWf7D/ckMe1JZ/cPw==","values":"7:AAAAAAAAFEB8FK5H4XoMQF2PwvUoXAdAw0RSU5KC+D8yCHDwHtH4P8v18PpKcvg/Yy2gkSFy+D8="},"visited":["2:GAW+ySWf7D/ckMe1JZ/cPw==","2:aKajIHUd2r/OLIoDjc7kvw=="],"sent":1,"spent":2,"patience":1},"opening":true,"settled":false,"stride":null,"mend":false,"misses":0,"explored":0,"first_values":[5.0,3.5600000000000005,2.9200000000000004],"projection":null}}');
INSERT INTO "studies" VALUES(3,'gradient','34fad917fa3d0b26f5dba160a6780eaaf234a2a4882bfc8c8c435d5fd692257f',6,NULL,'running',4,1.79775262004198122019e+09,1.79775262004962778092e+09,'{"max_evaluations":10000,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":1,"x":[0.0,0.0],"params":{"x1":0.0,"x2":0.0},"value":5.0},"recommended":null,"step":4.47213595499958,"iterations":0,"evaluations":1,"reused":0,"projections":1,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":10000,"target":null,"stopped":false,"last_trial":4,"handed_out":3,"evaluations":1,"failed":0,"best":{"trial":1,"x":"2:AAAAAAAAAAAAAAAAAAAAAA==","value":5.0},"diverged":false},"ledger":{"open":{"3":{"x":"2:2e2/xSWf7D/Z7b/FJZ/cPw==","queued":false,"claimed":true},"4":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0]],"substitutes":[],"iterations":0,"reused":0,"projections":1},"search":{"step":4.47213595499958,"converged":false,"x":"2:AAAAAAAAAAAAAAAAAAAAAA==","value":5.0,"gradient":"2:AAAAAAAAEMAAAAAAAAAAwA==","head":"2:2e2/xSWf7D/Z7b/FJZ/cPw==","failed_starts":0}}');
INSERT INTO "studies" VALUES(4,'noisy','588ea1888125a48bf98bc6aff6f01c75261f223ad857cbe01a486ffbde79b49f',13,NULL,'running',11,1797752620.059,1.79775262010000348093e+09,'{"max_evaluations":60,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":9,"x":[0.7992659873536984,0.6009774383947517],"params":{"x1":0.7992659873536984,"x2":0.6009774383947517},"value":1.6009811737957027},"recommended":{"x":[0.7992659873536984,0.6009774383947517],"params":{"x1":0.7992659873536984,"x2":0.6009774383947517},"value":1.6009812114489612,"standard_error":0.0001228068259598634},"step":0.16,"iterations":2,"evaluations":8,"reused":0,"projections":22,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":60,"target":null,"stopped":false,"last_trial":11,"handed_out":10,"evaluations":8,"failed":0,"best":{"trial":9,"x":"2:N6iPQ5aT6T8OQnEJNTvjPw==","value":1.6009811737957027},"diverged":false},"ledger":{"open":{"10":{"x":"2:zUu/tP0w6T+uCB6+q7vjPw==","queued":false,"claimed":true},"11":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["6044bd88d0f2c466",4.36],["3fe3246f8a5ffc02",6.12],["5250a507f994740e",5.0],["229cc03f5cd5af83",3.5600000000000005],["33e8a143a7551711",1.660301789795255],["de7565655247e25a",1.6009811737957027]],"substitutes":[],"iterations":2,"reused":0,"projections":22},"search":{"step":0.16,"converged":false,"frame":{"origin":"2:AAAAAAAAAAAAAAAAAAAAAA==","basis":"2x2:AAAAAAAA8D8AAAAAAAAAAAAAAAAAAAAAAAAAAAAA8D8="},"sites":{"points":"9x2:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAACamZmZmZnZPwAAAAAAAAAAAAAAAAAAAACamZmZmZnZP5qZmZmZmdm/mpmZmZmZ2T8AAAAAAAAAAAAAAAAAAAAAmpmZmZmZ2T8AAAAAAAAAADGUlglsteg/hZQa/hB/4z83qI9DlpPpPw5CcQk1O+M/","values":"9:AAAAAAAAFEAAAAAAAAAUQHwUrkfhegxAcT0K16NwEUB7FK5H4XoYQAAAAAAAABRAfBSuR+F6DED+kgqcmJD6P4Jtb2+enfk/","counts":"9:AAAAAAAA8D8AAAAAAADwPwAAAAAAAPA/AAAAAAAA8D8AAAAAAADwPwAAAAAAAPA/AAAAAAAA8D8AAAAAAADwPwAAAAAAAPA/","checked":"9:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAPA/AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"},"beliefs":{"parts":"8:oFD5ShKM9j/gow1dG2LmPwDyAxLwBaE/wKAnFi86xb9Aj1+vNRncv4LJ96l14RPA8GHnEHsd4b9tVbrYgzTyvw==","noise":-18.820419687607373,"scatter":0.0,"scatter_freedom":0.0},"reach":0.64,"center":{"x":"2:N6iPQ5aT6T8OQnEJNTvjPw==","value":1.6009812114489612,"standard_error":0.0001228068259598634},"queue":[],"aims":[],"failures":[],"projections":[],"measured":9,"grain":0.059320615999552295,"explored":5,"calm":0}}');
CREATE TABLE trials (
	study_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	status TEXT NOT NULL, 
	value BLOB, 
	feasible BOOLEAN NOT NULL, 
	earlier BOOLEAN NOT NULL, 
	improved BOOLEAN NOT NULL, 
	evaluations INTEGER, 
	step DOUBLE, 
	worker TEXT, 
	told_by TEXT, 
	shared BOOLEAN NOT NULL, 
	lapses INTEGER NOT NULL, 
	lease_seconds DOUBLE, 
	lease_expires_at DOUBLE, 
	created_at DOUBLE NOT NULL, 
	asked_at DOUBLE, 
	told_at DOUBLE, 
	x TEXT NOT NULL, 
	told_x TEXT, 
	gradient TEXT, 
	message TEXT, 
	metadata TEXT, 
	history TEXT, 
	CONSTRAINT pk_trials PRIMARY KEY (study_id, number), 
	CONSTRAINT fk_trials_study_id FOREIGN KEY(study_id) REFERENCES studies (id) ON DELETE CASCADE, 
	CONSTRAINT ck_trials_number CHECK (number >= 1), 
	CONSTRAINT ck_trials_status CHECK (status IN ('pending', 'completed', 'failed', 'discarded')), 
	CONSTRAINT ck_trials_value CHECK (status = 'discarded' OR (status = 'completed') = (value IS NOT NULL)), 
	CONSTRAINT ck_trials_lease CHECK (lease_expires_at IS NULL OR (status = 'pending' AND worker IS NOT NULL))
);
INSERT INTO "trials" VALUES(1,1,'completed',5.0,1,1,1,0,1.0,NULL,NULL,0,0,NULL,NULL,1.79775261995133113857e+09,NULL,1.79775261995133113857e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T07:43:39.955652Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(1,2,'completed',2.0,1,0,1,1,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79775261996077728278e+09,1.79775261996078515049e+09,1.79775261996254920957e+09,'[1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,3,'completed',4.0,1,0,0,2,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79775261996271014212e+09,1.79775261996271491053e+09,1.7977526199644846916e+09,'[0.0,1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,4,'completed',10.0,1,0,0,3,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79775261996463823314e+09,1.79775261996464180941e+09,1.79775261996644258495e+09,'[-1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,5,'completed',8.0,1,0,0,4,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79775261996658849714e+09,1.79775261996659231188e+09,1.79775261996844124791e+09,'[0.0,-1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,6,'completed',1.7573593128807152297e+00,1,0,1,5,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.7977526199686634541e+09,1.79775261996866750715e+09,1.79775261996948218347e+09,'[0.7071067811865475,0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,7,'completed',1.02426406871192838816e+01,1,0,0,6,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1797752619.96963,1.79775261996963381765e+09,1.79775261997155261046e+09,'[-0.7071067811865475,-0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,8,'completed',7.1141335965072416414e+00,1,0,0,7,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79775261997170352932e+09,1.79775261997170686728e+09,1.79775261997337818149e+09,'[-0.3185342444544783,-0.3185342444544783]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,9,'completed',1.54083852905790386067e+00,1,0,1,8,1.05193951347797520767e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.7977526199735276699e+09,1.79775261997353267675e+09,1.79775261997441673277e+09,'[0.9258732953584085,0.3778341447542311]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,10,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.79783901997457146648e+09,1.7977526199745676518e+09,1.79775261997457146646e+09,NULL,'[0.9822372898867088,0.18764302906320182]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,11,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79775261997680306435e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,1,'completed',5.0,1,1,1,0,0.4,NULL,NULL,0,0,NULL,NULL,1.79775261999259185793e+09,NULL,1.79775261999259185793e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T07:43:39.993335Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(2,2,'completed',3.56000000000000049737e+00,1,0,1,1,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79775261999772310254e+09,1.79775261999772810938e+09,1797752619.99863,'[0.4,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,3,'completed',2.92000000000000037303e+00,1,0,1,2,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79775261999954915044e+09,1.79775261999955368041e+09,1.79775262000157785412e+09,'[0.4,0.4]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,4,'completed',1.53187782809645578474e+00,1,0,1,3,1.02529057557167746494e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262000443363189e+09,1.79775262000443911548e+09,1.79775262000662302969e+09,'[0.912567574813054,0.4089259363256642]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,5,'completed',1.55105489655444417351e+00,1,0,0,4,2.8825849238421019649e-01,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262000871467586e+09,1.79775262000871920587e+09,1.79775262001059412961e+09,'[0.8443041367684275,0.5358642781859229]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,6,'completed',1.52790353797842,1,0,1,5,7.63318252292886634258e-02,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262001440739633e+09,1.79775262001441240309e+09,1.79775262001668524741e+09,'[0.8962987454472863,0.4434507401162175]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,7,'completed',1.52786404500042105603e+00,1,0,1,6,2.52154644832467411674e-02,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262001893568033e+09,1.79775262001894044878e+09,1.79775262002069258692e+09,'[0.8944271984366052,0.4472135806265791]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,8,'completed',8.52190024315348537697e+00,1,0,0,7,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.7977526200287303925e+09,1.79775262002873635288e+09,1.79775262003053045269e+09,'[-0.4080479449026826,-0.6502137250075977]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,9,'completed',6.75546188723133855802e+00,1,0,0,8,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262003152012826e+09,1.79775262003152489658e+09,1.79775262003361535069e+09,'[-0.008047944902682569,-0.6502137250075977]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,10,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.79783902003449892999e+09,1.7977526200344944e+09,1.79775262003449892993e+09,NULL,'[-0.008047944902682569,-0.25021372500759764]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,11,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79775262003593397138e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(3,1,'completed',5.0,1,1,1,0,1.0,NULL,NULL,0,0,NULL,NULL,1.79775262004403877259e+09,NULL,1.79775262004403877259e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T07:43:40.044235Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(3,2,'completed',5.0,1,0,0,1,4.47213595499958,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262004624199869e+09,1.79775262004624629018e+09,1.79775262004846978188e+09,'[0.0,0.0]',NULL,'[-4.0,-2.0]',NULL,NULL,NULL);
INSERT INTO "trials" VALUES(3,3,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.79783902004858565327e+09,1.79775262004858207703e+09,1.79775262004858565325e+09,NULL,'[0.8944271909999159,0.4472135954999579]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(3,4,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79775262004956603049e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,1,'completed',5.0,1,1,1,0,0.4,NULL,NULL,0,0,NULL,NULL,1.79775262006263947481e+09,NULL,1.79775262006263947481e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T07:43:40.063330Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(4,2,'completed',5.0,1,0,0,1,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262006740665435e+09,1.79775262006741118432e+09,1.79775262006945109371e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,3,'completed',3.56000000000000049737e+00,1,0,1,2,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.7977526200699691772e+09,1.79775262006997370725e+09,1.79775262007351326943e+09,'[0.4,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,4,'completed',4.36,1,0,0,3,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262007402396205e+09,1.79775262007402873037e+09,1.79775262007654666905e+09,'[0.0,0.4]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,5,'completed',6.12,1,0,0,4,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262007703542704e+09,1.79775262007703971866e+09,1.7977526200793671608e+09,'[-0.4,0.4]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,6,'completed',5.0,1,0,0,5,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262007984638215e+09,1.79775262007985043525e+09,1.79775262008240103725e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,7,'completed',3.56000000000000049737e+00,1,0,0,6,3.99999999999999966693e-01,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262008619308475e+09,1.7977526200861983299e+09,1.79775262008945631983e+09,'[0.4,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,8,'completed',1.66030178979525500082e+00,1,0,1,7,3.99999999999999966693e-01,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262008959054943e+09,1.79775262008959484105e+09,1.79775262009231543542e+09,'[0.7721462428349978,0.6092610323872952]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,9,'completed',1.60098117379570270557e+00,1,0,1,8,0.16,'rig-1','rig-1',0,0,86400.0,NULL,1.79775262009576630587e+09,1.79775262009577131271e+09,1.79775262009841108315e+09,'[0.7992659873536984,0.6009774383947517]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,10,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.79783902009854936604e+09,1.79775262009854531293e+09,1.79775262009854936602e+09,NULL,'[0.7872303514690145,0.6166590417126565]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,11,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79775262009990572926e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX ix_trials_open ON trials (study_id, number) WHERE status = 'pending';
CREATE UNIQUE INDEX uq_trials_one_lease_a_worker ON trials (study_id, worker) WHERE lease_expires_at IS NOT NULL;
CREATE INDEX ix_trials_improved ON trials (study_id, evaluations, number) WHERE improved = true;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('studies',4);
COMMIT;
