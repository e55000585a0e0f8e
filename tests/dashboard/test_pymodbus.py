"""The real program, by key presses alone, against somebody else's Modbus server. Nothing here comes from a profile."""

import asyncio
import contextlib
import os
import threading
import tomllib
import tty

import pytest
from pymodbus import ModbusDeviceIdentification
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.conftest import COLDBUS
from tests.terminal.harness import ENTER, ESCAPE, Terminal

ECP200 = {
    256: [0xFFF0, 65411],
    512: [1],
    768: [65311, 20, 6, 15, 25, 2, 3, 65501, 65524, 1, 39, 108, 0, 0, 0, 0],
    784: [1, 1, 45, 2, 0, 0, 3, 10, 5, 1, 0, 0, 65506, 65521, 65533, 30],
    1024: [30, 14, 26, 12, 21],
    1280: [0b101, 0b010, 0b1000],
    1536: [0],
    1792: [65316, 65256, 12, 60],
    2048: [60, 0, 6, 15, 50, 20, 50, 85, 6, 100, 10, 100, 65526, 49, 0, 0, 20, 2, 60, 45, 0, 60, 65491, 0, 60],
    2304: [0],
    2560: [42, 1],
}


@pytest.fixture
def ecp200():
    """Two pseudo-terminals, joined like a cable. Yields the free end's name, and the writes that the server got."""
    writes, loop = [], asyncio.new_event_loop()
    (near, port), (far, server_port) = os.openpty(), os.openpty()
    for source, sink, end in ((near, far, port), (far, near, server_port)):
        tty.setraw(end)
        loop.add_reader(source, lambda source=source, sink=sink: os.write(sink, os.read(source, 256)))

    def note(sending, pdu):
        if pdu.function_code == 6 and not sending:
            writes.append((pdu.dev_id, pdu.address, *pdu.registers))
        return pdu

    async def start():
        names = {"VendorName": "PEGO", "ProductCode": "ECP200EV", "MajorMinorRevision": "002"}
        blocks = [SimData(start, values=words, datatype=DataType.REGISTERS) for start, words in ECP200.items()]
        server = ModbusSerialServer(
            SimDevice(3, blocks),
            identity=ModbusDeviceIdentification(info_name=names),
            port=os.ttyname(server_port),
            baudrate=9600,
            # pymodbus identifies itself at every address. A controller keeps to its own.
            trace_packet=lambda sending, data: b"" if sending and data[0] != 3 else data,
            trace_pdu=note,
        )
        await server.serve_forever(background=True)
        return server

    server = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    yield os.ttyname(port), writes
    with contextlib.closing(loop):
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.run_until_complete(server.shutdown())
    for end in (near, port, far, server_port):
        os.close(end)


def test_scan_panel_edit_write_save(ecp200, tmp_path):
    port, writes = ecp200
    with Terminal([*COLDBUS, "--port", port]) as terminal:

        def step(keys, *expected):
            terminal.send(keys)
            for text in expected:
                terminal.wait_until(lambda text=text: text in " ".join(terminal.text.split()), repr(text), 60)

        step("", "Found 1 device", "3 ECP200 EEV -1.6 °C", "ALARM EH High temperature: room 3")
        step(ENTER, "Evaporator -12.5 °C", "Pressure (S5) 1.2 bar", "Valve opening 42 %", "[x] Door open")
        step("p", "Set point -22.5 °C -30.0 to -15.0 °C", "Time of defrost 1 06:30")
        step(ENTER, "setpoint: -22.5")
        step("-18.3" + ENTER, "1 edit, not yet sent")
        step("w", "setpoint -22.5 °C -> -18.3 °C", "Nothing has been sent yet")
        assert writes == []
        step("y", "done, 1 written")
        assert writes == [(3, 768, 65353)]
        step(ENTER, "Allowed now")
        step(ESCAPE, "Set point -18.3 °C", "Outputs")
        step("s", "Save room 3")
        step(ENTER, "Save as")
        step(f"{tmp_path}/room.toml{ENTER}", "Saved")
        terminal.send("q")
        assert terminal.wait_exit() == 0
    saved = tomllib.loads((tmp_path / "room.toml").read_text(encoding="utf-8"))
    expected = {"setpoint": -18.3, "A1": -35, "dF1": "06:30", "CAL": -0.3, "EP4": -1.0, "EP2": 9.8, "SHd": 600}
    assert saved["parameters"].items() >= expected.items()
    assert (saved["controller"]["model"], saved["settings"]) == ("ecp200eev", {"dO5": 1, "EPP": 0})
    assert writes == [(3, 768, 65353)]
