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
INSERT INTO "studies" VALUES(1,'fsp','ea740d1fe787864b76f9554d461a84a16b3f1269020b319d1c56cbfd74f700b2',13,NULL,'running',11,1.79774778120699214932e+09,1.79774778161883687973e+09,'{"max_evaluations":10000,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":9,"x":[0.9258732953584085,0.3778341447542311],"params":{"x1":0.9258732953584085,"x2":0.3778341447542311},"value":1.5408385290579039},"recommended":null,"step":1.0519395134779752,"iterations":2,"evaluations":8,"reused":1,"projections":4,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":10000,"target":null,"stopped":false,"last_trial":11,"handed_out":10,"evaluations":8,"failed":0,"best":{"trial":9,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039},"diverged":false},"ledger":{"open":{"10":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","queued":false,"claimed":true},"11":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0],["4bcab65925f03de9",2.0],["3255c523ac5c2adf",4.0],["5496677025b8e74d",10.0],["1271ad02e3ff98e9",8.0],["962751c45f2a3f54",1.7573593128807152],["2233fd55325a0e2a",10.242640687119284],["1da90d082e7aa010",7.114133596507242],["e480ce13c16185f2",1.5408385290579039]],"substitutes":[],"iterations":2,"reused":1,"projections":4},"search":{"step":1.0519395134779752,"converged":false,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039,"started":true,"opening":false,"first_index":0,"lead":null,"poll":{"position":0,"head":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","projected":true,"index":0,"direction":null},"asked":[0],"success":null,"left_center":false}}}');
INSERT INTO "studies" VALUES(2,'fsp-model','b99d8d91f7166357609b7cfdea248a6dc61809c7dd37ec893152fe347b2216d6',13,NULL,'running',11,1.79774778166198873517e+09,1.79774778184519577022e+09,'{"max_evaluations":10000,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":9,"x":[0.9258732953584085,0.3778341447542311],"params":{"x1":0.9258732953584085,"x2":0.3778341447542311},"value":1.5408385290579039},"recommended":null,"step":1.0519395134779752,"iterations":2,"evaluations":8,"reused":1,"projections":4,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":10000,"target":null,"stopped":false,"last_trial":11,"handed_out":10,"evaluations":8,"failed":0,"best":{"trial":9,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039},"diverged":false},"ledger":{"open":{"10":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","queued":false,"claimed":true},"11":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0],["4bcab65925f03de9",2.0],["3255c523ac5c2adf",4.0],["5496677025b8e74d",10.0],["1271ad02e3ff98e9",8.0],["962751c45f2a3f54",1.7573593128807152],["2233fd55325a0e2a",10.242640687119284],["1da90d082e7aa010",7.114133596507242],["e480ce13c16185f2",1.5408385290579039]],"substitutes":[],"iterations":2,"reused":1,"projections":4},"search":{"step":1.0519395134779752,"converged":false,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039,"started":true,"opening":false,"first_index":0,"lead":null,"poll":{"position":0,"head":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","projected":true,"index":0,"direction":null},"asked":[0],"success":null,"left_center":false}}}');
INSERT INTO "studies" VALUES(3,'gradient','34fad917fa3d0b26f5dba160a6780eaaf234a2a4882bfc8c8c435d5fd692257f',6,NULL,'running',4,1.79774778187598896026e+09,1.79774778196267771713e+09,'{"max_evaluations":10000,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":1,"x":[0.0,0.0],"params":{"x1":0.0,"x2":0.0},"value":5.0},"recommended":null,"step":4.47213595499958,"iterations":0,"evaluations":1,"reused":0,"projections":1,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":10000,"target":null,"stopped":false,"last_trial":4,"handed_out":3,"evaluations":1,"failed":0,"best":{"trial":1,"x":"2:AAAAAAAAAAAAAAAAAAAAAA==","value":5.0},"diverged":false},"ledger":{"open":{"3":{"x":"2:2e2/xSWf7D/Z7b/FJZ/cPw==","queued":false,"claimed":true},"4":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0]],"substitutes":[],"iterations":0,"reused":0,"projections":1},"search":{"step":4.47213595499958,"converged":false,"x":"2:AAAAAAAAAAAAAAAAAAAAAA==","value":5.0,"gradient":"2:AAAAAAAAEMAAAAAAAAAAwA==","head":"2:2e2/xSWf7D/Z7b/FJZ/cPw==","failed_starts":0}}');
INSERT INTO "studies" VALUES(4,'noisy','588ea1888125a48bf98bc6aff6f01c75261f223ad857cbe01a486ffbde79b49f',13,NULL,'running',11,1.79774778199298667907e+09,1.79774778241726541517e+09,'{"max_evaluations":60,"target":null,"stopped":false,"status":"running","reason":null,"message":null,"best":{"trial":9,"x":[0.9258732953584085,0.3778341447542311],"params":{"x1":0.9258732953584085,"x2":0.3778341447542311},"value":1.5408385290579039},"recommended":null,"step":1.0519395134779752,"iterations":2,"evaluations":8,"reused":1,"projections":4,"failed":0,"pending":2}','{"format":1,"tally":{"max_evaluations":60,"target":null,"stopped":false,"last_trial":11,"handed_out":10,"evaluations":8,"failed":0,"best":{"trial":9,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039},"diverged":false},"ledger":{"open":{"10":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","queued":false,"claimed":true},"11":{"x":"2:AAAAAAAA4L8AAAAAAADgPw==","queued":true,"claimed":false}},"values":[["5250a507f994740e",5.0],["4bcab65925f03de9",2.0],["3255c523ac5c2adf",4.0],["5496677025b8e74d",10.0],["1271ad02e3ff98e9",8.0],["962751c45f2a3f54",1.7573593128807152],["2233fd55325a0e2a",10.242640687119284],["1da90d082e7aa010",7.114133596507242],["e480ce13c16185f2",1.5408385290579039]],"substitutes":[],"iterations":2,"reused":1,"projections":4},"search":{"step":1.0519395134779752,"converged":false,"x":"2:S7t5CMGg7T/1BMJDby7YPw==","value":1.5408385290579039,"started":true,"opening":false,"first_index":0,"lead":null,"poll":{"position":0,"head":{"x":"2:5zOf5Xxu7z/XDJPQrwTIPw==","projected":true,"index":0,"direction":null},"asked":[0],"success":null,"left_center":false}}}');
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
INSERT INTO "trials" VALUES(1,1,'completed',5.0,1,1,1,0,1.0,NULL,NULL,0,0,NULL,NULL,1.79774778126382350925e+09,NULL,1.79774778126385283475e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T06:23:01.356693Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(1,2,'completed',2.0,1,0,1,1,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778139911293982e+09,1.79774778139913463592e+09,1.79774778141776466365e+09,'[1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,3,'completed',4.0,1,0,0,2,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778141820836064e+09,1.79774778141821599004e+09,1.79774778143415689467e+09,'[0.0,1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,4,'completed',10.0,1,0,0,3,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.7977477814346032143e+09,1.79774778143461418152e+09,1.7977477814471905231e+09,'[-1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,5,'completed',8.0,1,0,0,4,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778147992777828e+09,1.79774778147994112971e+09,1.797747781490224123e+09,'[0.0,-1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,6,'completed',1.7573593128807152297e+00,1,0,1,5,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778149075675011e+09,1.79774778149076628688e+09,1.7977477815102438927e+09,'[0.7071067811865475,0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,7,'completed',1.02426406871192838816e+01,1,0,0,6,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.7977477815108687878e+09,1.79774778151087856296e+09,1.79774778153110885619e+09,'[-0.7071067811865475,-0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,8,'completed',7.1141335965072416414e+00,1,0,0,7,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778153157162663e+09,1.79774778153158068657e+09,1.79774778155654144291e+09,'[-0.3185342444544783,-0.3185342444544783]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,9,'completed',1.54083852905790386067e+00,1,0,1,8,1.05193951347797520767e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778155737304692e+09,1.79774778155739235882e+09,1.7977477815948956013e+09,'[0.9258732953584085,0.3778341447542311]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,10,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.7978341816117770672e+09,1.79774778161176466938e+09,1.79774778161177706714e+09,NULL,'[0.9822372898867088,0.18764302906320182]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(1,11,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79774778161868286135e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,1,'completed',5.0,1,1,1,0,1.0,NULL,NULL,0,0,NULL,NULL,1.79774778167122244836e+09,NULL,1.79774778167123842238e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T06:23:01.681748Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(2,2,'completed',2.0,1,0,1,1,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.797747781701811552e+09,1.7977477817018203735e+09,1.79774778171797347068e+09,'[1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,3,'completed',4.0,1,0,0,2,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778171833634374e+09,1.79774778171834468841e+09,1.79774778173005533215e+09,'[0.0,1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,4,'completed',10.0,1,0,0,3,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778173594594003e+09,1.79774778173595905302e+09,1.79774778174503421781e+09,'[-1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,5,'completed',8.0,1,0,0,4,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778174535346027e+09,1.79774778174536252017e+09,1.79774778176207232472e+09,'[0.0,-1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,6,'completed',1.7573593128807152297e+00,1,0,1,5,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.7977477817624034882e+09,1.79774778176241183278e+09,1.79774778177408289911e+09,'[0.7071067811865475,0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,7,'completed',1.02426406871192838816e+01,1,0,0,6,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778177437734609e+09,1.79774778177438426017e+09,1.79774778179404258731e+09,'[-0.7071067811865475,-0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,8,'completed',7.1141335965072416414e+00,1,0,0,7,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778179430675499e+09,1.7977477817943153381e+09,1.79774778180595183369e+09,'[-0.3185342444544783,-0.3185342444544783]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,9,'completed',1.54083852905790386067e+00,1,0,1,8,1.05193951347797520767e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778180614590644e+09,1.79774778180615043641e+09,1.79774778183667278291e+09,'[0.9258732953584085,0.3778341447542311]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,10,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.79783418183711147303e+09,1.79774778183710265159e+09,1.79774778183711147309e+09,NULL,'[0.9822372898867088,0.18764302906320182]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(2,11,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79774778184501099584e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(3,1,'completed',5.0,1,1,1,0,1.0,NULL,NULL,0,0,NULL,NULL,1.79774778190907955164e+09,NULL,1.79774778190909910197e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T06:23:01.916523Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(3,2,'completed',5.0,1,0,0,1,4.47213595499958,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778193664979937e+09,1.79774778193665814404e+09,1.79774778195008015637e+09,'[0.0,0.0]',NULL,'[-4.0,-2.0]',NULL,NULL,NULL);
INSERT INTO "trials" VALUES(3,3,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.79783418195028781893e+09,1.79774778195028161996e+09,1.79774778195028781891e+09,NULL,'[0.8944271909999159,0.4472135954999579]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(3,4,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79774778196253848076e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,1,'completed',5.0,1,1,1,0,1.0,NULL,NULL,0,0,NULL,NULL,1.79774778199872732166e+09,NULL,1.79774778199873971938e+09,'[0.0,0.0]',NULL,NULL,NULL,NULL,'[{"event":"corrected","at":"2026-12-20T06:23:02.013621Z","status":"completed","value":0.5,"x":[0.0,0.0],"worker":null,"message":"typo","metadata":null}]');
INSERT INTO "trials" VALUES(4,2,'completed',2.0,1,0,1,1,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778202775239945e+09,1.79774778202776074412e+09,1.79774778204922246931e+09,'[1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,3,'completed',4.0,1,0,0,2,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778204950046534e+09,1.79774778204950690272e+09,1.79774778206812930105e+09,'[0.0,1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,4,'completed',10.0,1,0,0,3,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778206848216059e+09,1.79774778206848907463e+09,1.79774778207382559779e+09,'[-1.0,0.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,5,'completed',8.0,1,0,0,4,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778207400584223e+09,1.79774778207401084899e+09,1.79774778208605384832e+09,'[0.0,-1.0]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,6,'completed',1.7573593128807152297e+00,1,0,1,5,1.0,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778208639049534e+09,1.79774778208639955516e+09,1.79774778213773536684e+09,'[0.7071067811865475,0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,7,'completed',1.02426406871192838816e+01,1,0,0,6,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778213807153708e+09,1.79774778213808012006e+09,1.79774778215409350391e+09,'[-0.7071067811865475,-0.7071067811865475]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,8,'completed',7.1141335965072416414e+00,1,0,0,7,1.02564102564102577197e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778215440487862e+09,1.79774778215441226954e+09,1.79774778217799782752e+09,'[-0.3185342444544783,-0.3185342444544783]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,9,'completed',1.54083852905790386067e+00,1,0,1,8,1.05193951347797520767e+00,'rig-1','rig-1',0,0,86400.0,NULL,1.79774778217832684515e+09,1.7977477821783344746e+09,1.79774778219511866569e+09,'[0.9258732953584085,0.3778341447542311]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,10,'pending',NULL,1,0,0,NULL,NULL,'rig-1',NULL,0,0,86400.0,1.7978341821954717636e+09,1.7977477821954631806e+09,1.79774778219547176358e+09,NULL,'[0.9822372898867088,0.18764302906320182]',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "trials" VALUES(4,11,'pending',NULL,1,0,0,NULL,NULL,NULL,NULL,0,0,NULL,NULL,1.79774778221405029301e+09,NULL,NULL,'[-0.5,0.5]',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX ix_trials_open ON trials (study_id, number) WHERE status = 'pending';
CREATE UNIQUE INDEX uq_trials_one_lease_a_worker ON trials (study_id, worker) WHERE lease_expires_at IS NOT NULL;
CREATE INDEX ix_trials_improved ON trials (study_id, evaluations, number) WHERE improved = true;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('studies',4);
COMMIT;
