"""The live page. The browser draws and holds the settings, and asks `server.py` for every number and sentence.

- `answers.py` lists the requests. `setting.py` describes a scenario, and `controls.py` its sliders.
- `live.py` plays one run of Mesa agents, and `marks.py` chooses the animals that are drawn.
- `outlook.py` simulates many runs.
"""
