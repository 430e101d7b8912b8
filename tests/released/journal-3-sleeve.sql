-- A journal as format 3 wrote it. Never edit this: it stands for what users have stored.
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE actions (
        name TEXT NOT NULL REFERENCES names, id TEXT NOT NULL, terms TEXT NOT NULL, settled INTEGER NOT NULL,
        PRIMARY KEY (name, id)
    );
INSERT INTO "actions" VALUES('core','2021-03-11 A forward split A','{"kind": "forward split", "day": "2021-03-11", "symbol": "A", "shares": {"A": 2.0}, "cash": 0.0}',1);
CREATE TABLE adjustments (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL REFERENCES names, time TEXT NOT NULL, cause TEXT NOT NULL,
        cash REAL NOT NULL, shares TEXT NOT NULL, flow REAL NOT NULL
    );
INSERT INTO "adjustments" VALUES(1,'core','2021-03-10T10:00:00-05:00','capital',40000.0,'{}',40000.0);
INSERT INTO "adjustments" VALUES(2,'core','2021-03-11T10:00:00-05:00','the forward split of A on 2021-03-11',0.0,'{"A": 192.0}',0.0);
CREATE TABLE fills (
        id INTEGER PRIMARY KEY, client_id TEXT NOT NULL REFERENCES orders (client_id),
        shares REAL NOT NULL, price REAL NOT NULL
    );
INSERT INTO "fills" VALUES(1,'tradecost-20210310-1-dbdfe1a5-buy-A',192.0,101.3);
INSERT INTO "fills" VALUES(2,'tradecost-20210310-1-dbdfe1a5-buy-B',406.0,4.78999999999999914734e+01);
CREATE TABLE names (
        name TEXT PRIMARY KEY, chosen INTEGER NOT NULL, file TEXT NOT NULL, capital REAL,
        symbols TEXT NOT NULL, outside TEXT NOT NULL, checked TEXT
    );
INSERT INTO "names" VALUES('core',1,'',40000.0,'["A", "B"]','{"B": 0.0, "A": 0.0}','2021-03-11');
CREATE TABLE orders (
        id INTEGER PRIMARY KEY, plan INTEGER NOT NULL REFERENCES plans, client_id TEXT NOT NULL UNIQUE,
        symbol TEXT NOT NULL, shares REAL NOT NULL, plan_price REAL NOT NULL, fractionable INTEGER NOT NULL,
        state TEXT NOT NULL, sent REAL NOT NULL, filled REAL NOT NULL, fill_price REAL NOT NULL,
        alpaca_id TEXT NOT NULL, status TEXT NOT NULL
    , limit_price REAL, fee REAL, outcome TEXT NOT NULL DEFAULT '', superseded INTEGER NOT NULL DEFAULT 0);
INSERT INTO "orders" VALUES(1,1,'tradecost-20210310-1-dbdfe1a5-buy-A','A',192.0,101.3,1,'ended',192.0,192.0,101.3,'21e870c3-8d8c-4614-b340-2a330c15996e','filled',103.32,5.36239999999999952242e+01,'filled',0);
INSERT INTO "orders" VALUES(2,1,'tradecost-20210310-1-dbdfe1a5-buy-B','B',406.0,47.9,1,'ended',406.0,406.0,47.9,'58194c61-0b50-4078-8247-59b59ee1187e','filled',48.85,53.6185,'filled',0);
CREATE TABLE plans (
        id INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES runs, session TEXT NOT NULL,
        created TEXT NOT NULL, state TEXT NOT NULL, cash REAL NOT NULL, positions TEXT NOT NULL,
        value REAL NOT NULL
    , set_aside REAL NOT NULL DEFAULT 0, charged REAL NOT NULL DEFAULT 0);
INSERT INTO "plans" VALUES(1,1,'2021-03-10','2021-03-10T10:00:00-05:00','done',100000.0,'{}',40000.0,60000.0,0.0);
CREATE TABLE runs (
        id INTEGER PRIMARY KEY, started TEXT NOT NULL, session TEXT NOT NULL, status TEXT NOT NULL,
        message TEXT NOT NULL DEFAULT '', drift REAL, weights TEXT, symbols TEXT NOT NULL, reviewed TEXT,
        selection TEXT NOT NULL DEFAULT ''
    , name TEXT NOT NULL DEFAULT '', value REAL, cash REAL, distance REAL, frozen TEXT NOT NULL DEFAULT '{}', missed TEXT, target TEXT, led_by REAL NOT NULL DEFAULT 0);
INSERT INTO "runs" VALUES(1,'2021-03-10T10:00:00-05:00','2021-03-10','traded','Rebalancing, because drift 100.00% is over delta 10.00%.',1.0,'{"A": 0.5, "B": 0.5}','["A", "B"]','2021-03-10','','core',40000.0,1103.0,2.75750000000001271871e-02,'{}','[]',NULL,0.0);
INSERT INTO "runs" VALUES(2,'2021-03-11T10:00:00-05:00','2021-03-11','held','Holding at a drift of 2.76%: not triggered.',2.75750000000001271871e-02,'{"A": 0.5, "B": 0.5}','["A", "B"]','2021-03-11','','core',40000.0,1.10300000000000363801e+03,2.75750000000001271871e-02,'{}','[]',NULL,0.0);
CREATE TABLE sightings (
        id INTEGER PRIMARY KEY, time TEXT NOT NULL, last_fill INTEGER NOT NULL, positions TEXT NOT NULL,
        prices TEXT NOT NULL, cash REAL
    );
INSERT INTO "sightings" VALUES(1,'2021-03-10T10:00:00-05:00',0,'{}','{"A": 101.3, "B": 47.9}',100000.0);
INSERT INTO "sightings" VALUES(2,'2021-03-11T10:00:00-05:00',2,'{"B": 406.0, "A": 384.0}','{"A": 50.65, "B": 47.9}',61103.0);
CREATE INDEX plans_by_session ON plans (session);
CREATE INDEX orders_by_plan ON orders (plan);
CREATE VIEW named_orders AS
        SELECT orders.*, name, plans.session, created
        FROM orders JOIN plans ON plan = plans.id JOIN runs ON run = runs.id;
COMMIT;
