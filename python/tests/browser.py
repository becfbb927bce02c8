"""Drives headless Chromium through its DevTools protocol, over a pipe rather than a port."""

import json
import os
import shutil
import subprocess

NAMES = ["chromium", "chromium-browser", "google-chrome"]
# Without most of these, it looks for updates and accounts at every start.
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--remote-debugging-pipe",
]
# Chromium reads from descriptor 3 and writes to 4.
THROUGH_PIPES = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh"]


class Browser:
    """One tab. `events` has what the browser has reported without being asked."""

    def __init__(self, profile):
        found = next(filter(None, map(shutil.which, NAMES)), None)
        program = os.environ.get("KERNELCAST_BROWSER", found)
        assert program, "put Chromium on PATH, or name it or Chrome in KERNELCAST_BROWSER"
        # It refuses to start its sandbox as root.
        flags = FLAGS + ["--no-sandbox"] * (os.geteuid() == 0)
        line = [*THROUGH_PIPES, program, *flags, f"--user-data-dir={profile}", "about:blank"]
        self.process = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.events = []
        self.session = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def close(self):
        # It ends once its pipe is closed.
        self.process.communicate()

    def receive(self):
        text = bytearray()
        while (byte := self.process.stdout.read(1)) != b"\0":
            assert byte, "the browser has ended"
            text += byte
        message = json.loads(text)
        if "id" not in message:
            self.events.append(message)
        return message

    def call(self, method, **params):
        request = {"id": 1, "method": method, "params": params} | self.session
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        self.process.stdin.flush()
        while "id" not in (reply := self.receive()):
            pass
        assert "result" in reply, reply
        return reply["result"]

    def reported(self, method):
        return [event["params"] for event in self.events if event["method"] == method]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while self.evaluate("location.href + document.readyState") != f"{path.as_uri()}complete":
            pass

    def evaluate(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def type(self, selector, text):
        """Replaces a field's text, key by key."""
        self.evaluate(
            f"{{ const it = document.querySelector('{selector}'); it.focus(); it.select() }}"
        )
        self.call(
            "Input.dispatchKeyEvent", type="keyDown", key="Backspace", windowsVirtualKeyCode=8
        )
        for key in text:
            self.call("Input.dispatchKeyEvent", type="keyDown", key=key, text=key)
