-- Frozen: every later release must open this store.
BEGIN TRANSACTION;
CREATE TABLE days (id INTEGER PRIMARY KEY, day INTEGER NOT NULL UNIQUE);
INSERT INTO "days" VALUES(1,19675);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, address INTEGER, kind TEXT, start INTEGER, end INTEGER, state TEXT, start_seen INTEGER,
    name TEXT, code TEXT, text TEXT, severity TEXT, peak REAL, acknowledged_by TEXT, acknowledged_at INTEGER
);
INSERT INTO "events" VALUES(1,1,'alarm',1700000000,1700000060,'ended',1,'high_temperature','EH','High temperature','critical',-7.5,'service',1700000090);
CREATE TABLE marks (name TEXT PRIMARY KEY);
CREATE TABLE samples (
    address INTEGER, time INTEGER, lap INTEGER, setup INTEGER NOT NULL, value INTEGER, probes BLOB, outputs INTEGER,
    watched INTEGER, ran INTEGER, starts INTEGER, PRIMARY KEY (address, time, lap)
) WITHOUT ROWID;
INSERT INTO "samples" VALUES(1,1700000000,0,1,-183,X'05FF',1,60,45,1);
INSERT INTO "samples" VALUES(1,1700000060,0,1,-75,X'38FF',0,60,0,0);
CREATE TABLE setups (id INTEGER PRIMARY KEY, json TEXT NOT NULL UNIQUE);
INSERT INTO "setups" VALUES(1,'{"model":"ecp200eev","title":"ECP200 EEV","interval":60,"headline":["ambient","temperature","°C","0.1"],"setpoint":-22.5,"low":-35.0,"high":-12.0,"probes":[["evaporator","evaporator","°C","0.1"]],"outputs":["compressor"]}');
CREATE INDEX events_by_room ON events (address, end, start);
CREATE INDEX events_by_end ON events (end, start);
CREATE INDEX open_events ON events (state) WHERE state = 'open';
COMMIT;
PRAGMA user_version = 1;
