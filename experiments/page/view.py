"""The live page: controls on the left, a Mesa run above, and the ensemble below."""

import math
import threading
import urllib.parse
from collections.abc import Callable
from typing import Any

import solara

from experiments.files.scenarios import scenario_text
from experiments.page import pictures
from experiments.page.state import LiveRun, Outlook, outlook
from experiments.verdicts import audit_words, fate_words
from meanfield import PRESETS, Fate, InputError, Scenario, preset, regime
from meanfield.model.declared import KEYS
from meanfield.model.keys import Number
from meanfield.model.scenario import SPECIES

SLIDERS = {key: kind.slider for key, kind in KEYS.items() if isinstance(kind, Number) and kind.slider}
FRAMES = 150  # in which a run is played
# solara.Error and solara.FileDownload fail under ipyvuetify 3, so the page uses plain text and a plain link.
ALERT = {"color": "#8a1c1c", "background": "#fdeaea", "padding": "6px 12px", "border-radius": "4px"}


@solara.component
def Control(key: str, scenario: Scenario, origin: Scenario, change: Callable[..., None]) -> None:
    """A slider up to a few times the preset's value, and a box that takes any value."""
    value, usual = getattr(scenario, key), getattr(origin, key)
    most = SLIDERS[key] * (usual if 0 < usual < math.inf else 5 * origin.prey)
    with solara.Row(gap="4px", style={"align-items": "center", "height": "46px"}):
        with solara.Div(classes=[f"box-{key}"], style={"width": "84px"}):
            solara.InputText(
                key, f"{value:.6g}", on_value=lambda text: change(**{key: text}), dense=True, hide_details=True
            )
        with solara.Div(classes=[f"slider-{key}"], style={"flex": "1"}, attributes={"title": KEYS[key].meaning}):
            step = most / 200
            solara.v.Slider(
                v_model=min(value, most),
                on_v_model=lambda new: (
                    None if abs(new - min(value, most)) < 0.6 * step else change(**{key: f"{new:.4g}"})
                ),
                min=step,
                max=most,
                step=step,
                hide_details=True,
            )


@solara.component
def Player(view: Outlook, complain: Callable[[str], None]) -> None:
    resets, set_resets = solara.use_state(0)
    playing, set_playing = solara.use_state(False)
    _, set_shown = solara.use_state(0)
    run = solara.use_memo(lambda: LiveRun(view.scenario), [view.scenario, resets])
    busy = solara.use_memo(threading.Lock, [])

    def advance(steps: int) -> None:
        try:
            with busy:
                run.advance(steps)
        except InputError as error:
            complain(str(error))
            set_playing(False)
        set_shown(lambda count: count + 1)

    def play(cancel: threading.Event) -> None:
        while playing and not run.over and not cancel.wait(0.05):
            advance(math.ceil(view.scenario.steps / FRAMES))
        if run.over:
            set_playing(False)

    def reset() -> None:
        set_playing(False)
        set_resets(resets + 1)

    solara.use_thread(play, [playing, run], intrusive_cancel=False)
    time, prey, predators = run.rows[-1]
    with solara.Row(style={"align-items": "center"}):
        solara.Button(
            "Pause" if playing else "Play",
            color="primary",
            disabled=run.over,
            on_click=lambda: set_playing(not playing),
        )
        solara.Button("Step", disabled=playing or run.over, on_click=lambda: advance(1))
        solara.Button("Reset", on_click=reset)
        solara.Text(f"t = {time:.6g}: {prey:,} prey and {predators:,} predators", classes=["now"])
    solara.Image(solara.use_memo(lambda: pictures.live(view, run.path), [view, run, len(run.rows)]), width="100%")


@solara.component
def Verdict(view: Outlook, fate: Fate | None) -> None:
    audit, horizon = view.equations.audit, view.scenario.times[-1]
    with solara.Row(gap="24px", style={"font-size": "14px", "min-height": "68px"}):
        with solara.Column(gap="2px", classes=["risks"], style={"flex": "0 0 360px"}):
            solara.Text(f"Risk for either species by t = {horizon:g}", style={"font-weight": "bold"})
            solara.Text(f"Extinct: {view.runs.extinction['either']}")
            solara.Text(f"Below the MVP of {view.scenario.mvp:g}: {view.runs.below_mvp['either']}")
        with solara.Column(gap="2px", classes=["regime"]):
            solara.Text(fate_words(view.scenario, fate) if fate else "Working out the regime...")
            if any(audit[name].recovered and getattr(view.scenario, name) for name in SPECIES):
                warning = f"Atto-fox warning. {audit_words(view.scenario.rounded(), view.equations)}"
                solara.Text(warning, style={"color": "#b34700", "font-weight": "bold"})
            else:
                solara.Text("No atto-fox here: the equations never recover from a fraction of an animal.")


@solara.component
def Page() -> None:
    name, set_name = solara.use_state("patch")
    scenario, set_scenario = solara.use_state(preset())
    message, set_message = solara.use_state("")
    shown, set_shown = solara.use_state(None)
    fates, set_fates = solara.use_state({})
    working = solara.use_memo(threading.Lock, [])

    def change(**values: Any) -> None:
        try:
            set_scenario(scenario.replace(**values))
            set_message("")
        except InputError as error:
            set_message(str(error))

    def pick(chosen: str) -> None:
        set_name(chosen)
        set_scenario(preset(chosen))
        set_message("")

    def refresh(cancel: threading.Event) -> None:
        """One setting is worked on at a time, and those that a slider has already left are skipped."""
        try:
            with working:
                if cancel.is_set():
                    return
                view = outlook(scenario)
                set_shown((view, pictures.bands(view)))
            if not cancel.wait(0.05):
                fate = regime(scenario.rounded())
                set_fates(lambda known: known if cancel.is_set() else {scenario: fate})
        except InputError as error:
            set_message(str(error))

    solara.use_thread(refresh, [scenario], intrusive_cancel=False)
    solara.Title("attofox")
    with solara.Row(gap="20px", style={"padding": "12px 16px", "align-items": "flex-start"}):
        with solara.Column(gap="4px", style={"flex": "0 0 270px"}):
            solara.Text("attofox", style={"font-size": "22px", "font-weight": "bold"})
            solara.Select("preset", values=list(PRESETS), value=name, on_value=pick, dense=True)
            solara.Text(PRESETS[name], style={"font-size": "13px", "margin-top": "-14px"})
            solara.ToggleButtonsSingle(
                scenario.clock, ["discrete", "continuous"], on_value=lambda clock: change(clock=clock), dense=True
            )
            for key in SLIDERS:
                Control(key, scenario, preset(name), change)
            link = f"data:application/toml,{urllib.parse.quote(scenario_text(scenario))}"
            solara.Button(
                "Download scenario", href=link, attributes={"download": "scenario.toml"}, style={"margin-top": "12px"}
            )
        with solara.Column(gap="4px", style={"flex": "1", "min-width": "0", "max-width": "1100px"}):
            if message:
                solara.Text(message, classes=["message"], style=ALERT)
            solara.ProgressLinear(not message and (shown is None or shown[0].scenario != scenario))
            if shown is None:
                solara.Text("Starting. The very first start compiles the engine, which takes some seconds.")
            else:
                view, picture = shown
                Player(view, set_message).key("player")
                Verdict(view, fates.get(view.scenario))
                solara.Image(picture, width="100%")
