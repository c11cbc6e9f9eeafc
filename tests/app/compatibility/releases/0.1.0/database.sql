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
INSERT INTO "studies" VALUES(1,'fsp','ea740d1fe787864b76f9554d461a84a16b3f1269020b319d1c56cbfd74f700b2',13,NULL,'running',11,1.79774972722001361849e+09,1.79774972744668292993e+09,'{"max_evaluations":10000,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":9,"x":[0.9258732953584085,0.3778341447542311],"params":{"x1":0.9258732953584085,"x2":0.3778341447542311},"value":1.5408385290579039},"recommended":null,"step":1.0519395134779752,"iterations":2,"evaluations":8,"reused":1,"projections":4,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":10000,"target":null,"stopped":false,"last_trial":11,"handed_out":10,"evaluations":8,"failed":0,"best":{"trial":9,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039},"diverged":false},"ledger":{"open":{"10":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","queued":false,"claimed":true},"11":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0],["4bcab65925f03de9",2.0],["3255c523ac5c2adf",4.0],["5496677025b8e74d",10.0],["1271ad02e3ff98e9",8.0],["962751c45f2a3f54",1.7573593128807152],["2233fd55325a0e2a",10.242640687119284],["1da90d082e7aa010",7.114133596507242],["e480ce13c16185f2",1.5408385290579039]],"substitutes":[],"iterations":2,"reused":1,"projections":4},"search":{"step":1.0519395134779752,"converged":false,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039,"started":true,"opening":false,"first_index":0,"lead":null,"poll":{"position":0,"head":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","projected":true,"index":0,"direction":null},"asked":[0],"success":null,"left_center":false}}}');
INSERT INTO "studies" VALUES(2,'fsp-model','b99d8d91f7166357609b7cfdea248a6dc61809c7dd37ec893152fe347b2216d6',13,NULL,'running',11,1.79774972749899029727e+09,1.79774972778274536129e+09,'{"max_evaluations":10000,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":8,"x":[0.8944271906907291,0.44721359611833145],"params":{"x1":0.8944271906907291,"x2":0.44721359611833145},"value":1.5278640450004208},"recommended":null,"step":0.4,"iterations":5,"evaluations":8,"reused":0,"projections":22,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":10000,"target":null,"stopped":false,"last_trial":11,"handed_out":10,"evaluations":8,"failed":0,"best":{"trial":8,"x":"2:Tm+VxSWf7D8E6GnGJZ/cPw==","value":1.5278640450004208},"diverged":false},"ledger":{"open":{"10":{"x":"2:wJlB4XB7gL/OLIoDjc7kvw==","queued":false,"claimed":true},"11":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0],["229cc03f5cd5af83",3.5600000000000005],["9c876d654fcc3062",2.9200000000000004],["49eddaee339bf8aa",1.7154953920574116],["a6ff23c0805ef653",1.5363730574481216],["c90c4180a3f90214",1.5282256594642465],["a5cc03cdc8bb1a59",1.5280211471669154],["374f803c5ecf5298",1.5278640450004208],["5cbe090b2c6ff9f5",8.521900243153485]],"substitutes":[],"iterations":5,"reused":0,"projections":22},"search":{"step":0.4,"converged":false,"frame":{"origin":"2:AAAAAAAAAAAAAAAAAAAAAA==","basis":"2x2:AAAAAAAA8D8AAAAAAAAAAAAAAAAAAAAAAAAAAAAA8D8="},"archive":{"points":"1x2:aKajIHUd2r/OLIoDjc7kvw==","values":"1:wjw4gjYLIUA="},"shape":{"hessian":"2x2:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=","smoothness":2.0},"final_step":0.001,"proposals":[{"x":"2:wJlB4XB7gL/OLIoDjc7kvw==","kind":"sample","base":null,"predicted":0.0,"two_sided":false,"age":0}],"poll":null,"scouting":{"home":{"points":"8x2:AAAAAAAAAAAAAAAAAAAAAJqZmZmZmdk/AAAAAAAAAACamZmZmZnZP5qZmZmZmdk/qpk/1Dh96D8MIASyBgTiP2nlLDdRr+s/mRVjp2EM4D+MlAOB92/sPxrbZ3zoWN0/WQQYGJm97D/0OcoEDyTcP05vlcUln+w/BOhpxiWf3D8=","values":"8:AAAAAAAAFEB8FK5H4XoMQF2PwvUoXAdAWjTVS6ty+z+WH0Pq+5T4P1vpxL+cc/g/VtpqTcZy+D9iLaCRIXL4Pw=="},"visited":["2:Tm+VxSWf7D8E6GnGJZ/cPw==","2:aKajIHUd2r/OLIoDjc7kvw=="],"sent":1,"spent":1,"patience":1},"settled":false,"stride":null,"mend":false,"misses":0,"explored":0,"high_value":8.521900243153485,"projection":null}}');
INSERT INTO "studies" VALUES(3,'gradient','34fad917fa3d0b26f5dba160a6780eaaf234a2a4882bfc8c8c435d5fd692257f',6,NULL,'running',4,1.79774972780399775506e+09,1.79774972789048838612e+09,'{"max_evaluations":10000,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":1,"x":[0.0,0.0],"params":{"x1":0.0,"x2":0.0},"value":5.0},"recommended":null,"step":4.47213595499958,"iterations":0,"evaluations":1,"reused":0,"projections":1,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":10000,"target":null,"stopped":false,"last_trial":4,"handed_out":3,"evaluations":1,"failed":0,"best":{"trial":1,"x":"2:AAAAAAAAAAAAAAAAAAAAAA==","value":5.0},"diverged":false},"ledger":{"open":{"3":{"x":"2:2e2/xSWf7D/Z7b/FJZ/cPw==","queued":false,"claimed":true},"4":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0]],"substitutes":[],"iterations":0,"reused":0,"projections":1},"search":{"step":4.47213595499958,"converged":false,"x":"2:AAAAAAAAAAAAAAAAAAAAAA==","value":5.0,"gradient":"2:AAAAAAAAEMAAAAAAAAAAwA==","head":"2:2e2/xSWf7D/Z7b/FJZ/cPw==","failed_starts":0}}');
INSERT INTO "studies" VALUES(4,'noisy','588ea1888125a48bf98bc6aff6f01c75261f223ad857cbe01a486ffbde79b49f',13,NULL,'running',11,1.79774972793801426883e+09,1.79774972820278763768e+09,'{"max_evaluations":60,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":8,"x":[0.7721462429017972,0.609261032140814],"params":{"x1":0.7721462429017972,"x2":0.609261032140814},"value":1.6603017898238348},"recommended":{"x":[0.7721462429017972,0.609261032140814],"params":{"x1":0.7721462429017972,"x2":0.609261032140814},"value":1.660301793561425,"standard_error":0.00012565389800479136},"step":0.16000000000000003,"iterations":2,"evaluations":8,"reused":0,"projections":23,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":60,"target":null,"stopped":false,"last_trial":11,"handed_out":10,"evaluations":8,"failed":0,"best":{"trial":8,"x":"2:fcKfCWy16D87tPj9EH/jPw==","value":1.6603017898238348},"diverged":false},"ledger":{"open":{"10":{"x":"2:W+IrG6Ct6T++v+CwYhjjPw==","queued":false,"claimed":true},"11":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["6044bd88d0f2c466",4.36],["3fe3246f8a5ffc02",6.12],["5250a507f994740e",5.0],["229cc03f5cd5af83",3.5600000000000005],["f50cc6854f0fd55e",1.6603017898238348],["7f42c69962c17d37",4.455294148454436]],"substitutes":[],"iterations":2,"reused":0,"projections":23},"search":{"step":0.16000000000000003,"converged":false,"frame":{"origin":"2:AAAAAAAAAAAAAAAAAAAAAA==","basis":"2x2:AAAAAAAA8D8AAAAAAAAAAAAAAAAAAAAAAAAAAAAA8D8="},"sites":{"points":"9x2:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAACamZmZmZnZPwAAAAAAAAAAAAAAAAAAAACamZmZmZnZP5qZmZmZmdm/mpmZmZmZ2T8AAAAAAAAAAAAAAAAAAAAAmpmZmZmZ2T8AAAAAAAAAAH3Cnwlsteg/O7T4/RB/4z/UvO6abJivv3tJ4BIchuE/","values":"9:AAAAAAAAFEAAAAAAAAAUQHwUrkfhegxAcT0K16NwEUB7FK5H4XoYQAAAAAAAABRAfBSuR+F6DEDGiQycmJD6PxmwFqE40hFA","counts":"9:AAAAAAAA8D8AAAAAAADwPwAAAAAAAPA/AAAAAAAA8D8AAAAAAADwPwAAAAAAAPA/AAAAAAAA8D8AAAAAAADwPwAAAAAAAPA/","checked":"9:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAPA/AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"},"beliefs":{"parts":"8:kIoRqLI79T9gqMTRExPpPyBS49AQft4/gCxl93w+wb+AmIgTroXmv466OW0ezBPA4DtAo9y7478Qt6dvi9jxvw==","noise":-18.775159713860575,"scatter":0.0,"scatter_freedom":0.0},"reach":1.7848176226704742,"center":{"x":"2:fcKfCWy16D87tPj9EH/jPw==","value":1.660301793561425,"standard_error":0.00012565389800479136},"queue":["2:t38UjpU76T8rB7RIHq7jPw==","2:3ErKGeOj5T9OdSuExpLnPw=="],"aims":["2:W+IrG6Ct6T++v+CwYhjjPw=="],"failures":[],"projections":[],"measured":9,"grain":0.0952941484544354,"explored":5,"calm":0}}');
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
INSERT INTO "trials" VALUES(1,1,'completed',5.0,1,1,1,0,1.0,NULL,NULL,0,0,NULL,NULL,1.79774972726595616339e+09,NULL,1.79774972726595616339e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T06:55:27.283516Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(1,2,'completed',2.0,1,0,1,1,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972732648968699e+09,1.79774972732650732991e+09,1.79774972734191036227e+09,'[1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,3,'completed',4.0,1,0,0,2,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.7977497273421704769e+09,1.79774972734217572218e+09,1.79774972735384082787e+09,'[0.0,1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,4,'completed',10.0,1,0,0,3,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.7977497273540785313e+09,1.79774972735408377646e+09,1.79774972736589169503e+09,'[-1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,5,'completed',8.0,1,0,0,4,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972736614441874e+09,1.79774972736615014073e+09,1.79774972738188672065e+09,'[0.0,-1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,6,'completed',1.7573593128807152297e+00,1,0,1,5,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972738213324545e+09,1.79774972738213872913e+09,1.79774972739396834368e+09,'[0.7071067811865475,0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,7,'completed',1.02426406871192838816e+01,1,0,0,6,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972739427280421e+09,1.7977497273942780495e+09,1.79774972741001462942e+09,'[-0.7071067811865475,-0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,8,'completed',7.1141335965072416414e+00,1,0,0,7,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.797749727410274744e+09,1.79774972741028022773e+09,1.79774972742186069487e+09,'[-0.3185342444544783,-0.3185342444544783]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,9,'completed',1.54083852905790386067e+00,1,0,1,8,1.05193951347797520767e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972742212653161e+09,1.79774972742213273052e+09,1.79774972743790268899e+09,'[0.9258732953584085,0.3778341447542311]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,10,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.7978361274381535053e+09,1.7977497274381477833e+09,1.79774972743815350528e+09,NULL,'[0.9822372898867088,0.18764302906320182]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,11,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.7977497274465353489e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,1,'completed',5.0,1,1,1,0,0.4,NULL,NULL,0,0,NULL,NULL,1.79774972752005767818e+09,NULL,1.79774972752005767818e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T06:55:27.532720Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(2,2,'completed',3.56000000000000049737e+00,1,0,1,1,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972755126380918e+09,1.79774972755127263068e+09,1.79774972756603312494e+09,'[0.4,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,3,'completed',2.92000000000000037303e+00,1,0,1,2,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.7977497275677120686e+09,1.79774972756772065157e+09,1.79774972758208489423e+09,'[0.4,0.4]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,4,'completed',1.71549539205741163883e+00,1,0,1,3,0.8,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972759371042254e+09,1.79774972759372043606e+09,1.79774972760607600215e+09,'[0.7652858872868837,0.5629914738538004]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,5,'completed',1.53637305744812158181e+00,1,0,1,4,2.3454505229848143788e-01,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972761342906953e+09,1.79774972761344027519e+09,1.79774972763013863568e+09,'[0.86515103126946,0.5015114087370193]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,6,'completed',1.52822565946424648863e+00,1,0,1,5,9.7950831258459783446e-02,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972764190435403e+09,1.79774972764191555973e+09,1.79774972765809750558e+09,'[0.8886678237728503,0.45855152272217625]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,7,'completed',1.52802114716691539442e+00,1,0,1,6,4.21972232158100146737e-02,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972766865324966e+09,1.79774972766866540912e+09,1.79774972767514348032e+09,'[0.8981442900259352,0.4397008463646721]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,8,'completed',1.52786404500042083398e+00,1,0,1,7,0.0335280745236343,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972768732380868e+09,1.79774972768733501439e+09,1.79774972770614695554e+09,'[0.8944271906907291,0.44721359611833145]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,9,'completed',8.52190024315348537697e+00,1,0,0,8,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972773745894431e+09,1.79774972773747015002e+09,1.79774972775636100773e+09,'[-0.4080479449026826,-0.6502137250075977]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,10,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.79783612775800132749e+09,1.79774972775799322128e+09,1.79774972775800132756e+09,NULL,'[-0.008047944902682569,-0.6502137250075977]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,11,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1797749727.78255,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(3,1,'completed',5.0,1,1,1,0,1.0,NULL,NULL,0,0,NULL,NULL,1.79774972782712340359e+09,NULL,1.79774972782712340359e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T06:55:27.841551Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(3,2,'completed',5.0,1,0,0,1,4.47213595499958,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972785754442216e+09,1.79774972785755252839e+09,1.79774972787386798853e+09,'[0.0,0.0]',NULL,'[-4.0,-2.0]',NULL,NULL,NULL);
INSERT INTO "trials" VALUES(3,3,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.7978361278740570545e+09,1.79774972787405061718e+09,1.79774972787405705456e+09,NULL,'[0.8944271909999159,0.4472135954999579]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(3,4,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79774972789036297793e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,1,'completed',5.0,1,1,1,0,0.4,NULL,NULL,0,0,NULL,NULL,1.79774972796117472645e+09,NULL,1.79774972796117472645e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T06:55:27.969648Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(4,2,'completed',5.0,1,0,0,1,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972798580980298e+09,1.79774972798581814765e+09,1.79774972800899624824e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,3,'completed',3.56000000000000049737e+00,1,0,1,2,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972801034283636e+09,1.79774972801035737993e+09,1.79774972802750897414e+09,'[0.4,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,4,'completed',4.36,1,0,0,3,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972803736066825e+09,1.79774972803738355637e+09,1.79774972806226086613e+09,'[0.0,0.4]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,5,'completed',6.12,1,0,0,4,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972806352090833e+09,1.79774972806353545195e+09,1.79774972807958674427e+09,'[-0.4,0.4]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,6,'completed',5.0,1,0,0,5,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972808534526822e+09,1.79774972808535933492e+09,1.79774972810364341738e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,7,'completed',3.56000000000000049737e+00,1,0,0,6,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.7977497281220281124e+09,1.79774972812203955646e+09,1.79774972813549828529e+09,'[0.4,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,8,'completed',1.66030178982383480601e+00,1,0,1,7,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.79774972813582777976e+09,1.79774972813583588599e+09,1.79774972816043066979e+09,'[0.7721462429017972,0.609261032140814]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,9,'completed',4.4552941484544357209e+00,1,0,0,8,0.4,'rig-1','rig-1',0,0,86400.0,NULL,1.7977497281610527039e+09,1.79774972816106605533e+09,1.79774972817515254022e+09,'[-0.06170977965609273,0.5476208084749453]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,10,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.7978361281925637722e+09,1.79774972819255256652e+09,1.79774972819256377218e+09,NULL,'[0.8024445086185311,0.5967267470023143]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,11,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79774972820260381693e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX ix_trials_open ON trials (study_id, number) WHERE status = 'pending';
CREATE UNIQUE INDEX uq_trials_one_lease_a_worker ON trials (study_id, worker) WHERE lease_expires_at IS NOT NULL;
CREATE INDEX ix_trials_improved ON trials (study_id, evaluations, number) WHERE improved = true;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('studies',4);
COMMIT;
