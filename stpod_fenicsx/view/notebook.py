"""What a run or a model shows as the result of a notebook's cell: a picture above their tables."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from html import escape
from typing import BinaryIO

from stpod_fenicsx.errors import ComputationError, InputError
from stpod_fenicsx.results import Run
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.settings import predict_quietly, typical
from stpod_fenicsx.view import stills
from stpod_fenicsx.view.curves import draw_histories
from stpod_fenicsx.view.modes import draw_modes
from stpod_fenicsx.view.quantities import quantities, step_index
from stpod_fenicsx.view.warping import Warp

_MODES_SHOWN, _HISTORIES_SHOWN = 3, 4


def html(shown: Run | Model) -> str:
    """The HTML of what is `shown`. Where nothing can be drawn, the reason stands in the picture's place."""
    try:
        if isinstance(shown, Run):
            picture = _image(lambda stream: _draw_run(stream, shown), "The run's last step")
        else:
            picture = _image(lambda stream: _draw_model(stream, shown), "The model's first modes")
    except (InputError, ComputationError) as error:
        picture = f"<p>No picture: {escape(str(error))}</p>"
    return picture + shown._repr_html_()


def _draw_run(stream: BinaryIO, run: Run) -> None:
    if curves := stills.curves_asked_for(run, None):
        return draw_histories(stream, curves[:_HISTORIES_SHOWN], {"": run})
    look = stills.usual_look(run)
    stills.draw_step(stream, run, step_index(run, None, look.quantity), look, "", Warp.of([run]))


def _draw_model(stream: BinaryIO, model: Model) -> None:
    run = predict_quietly(model, typical(model))
    look = stills.usual_look(run) if quantities(run) else None
    field = look.quantity.field if look and look.quantity else model.fields[0]
    draw_modes(stream, model.modes(field, count=_MODES_SHOWN), run, look)


def _image(draw: Callable[[BinaryIO], None], description: str) -> str:
    draw(stream := io.BytesIO())
    data = base64.b64encode(stream.getvalue()).decode()
    return f'<img alt="{description}" style="max-width:min(100%,900px)" src="data:image/png;base64,{data}">'
