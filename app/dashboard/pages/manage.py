"""A study's settings: its definition and limits, stopping it, exporting it and deleting it."""

from fastapi import Request, Response

from app import studies
from app.api.routes.desk import desk_of
from app.api.schemas.definition import StudyChanges
from app.dashboard.forms.form import MENDABLE, Form, Posted
from app.dashboard.rendering import page_router, redirect, render, study_url
from fsp_core import InvalidInput

router = page_router("/studies/{name}/settings")


@router.get("")
async def settings_page(request: Request, name: str) -> Response:
    return await _page(request, name, Form())


@router.post("")
async def change(request: Request, name: str, form: Posted) -> Response:
    # A blank target removes it, so blanks are passed on.
    typed = {
        key: form.values[key] or None for key in StudyChanges.model_fields if key in form.values
    }
    try:
        changes = StudyChanges.model_validate(typed).model_dump(exclude_unset=True)
        await desk_of(request).change(studies.change_study, name, changes)
    except MENDABLE as error:
        return await _page(request, name, form.refused("limits", error))
    return redirect(study_url(name, done="changed"))


@router.post("/delete")
async def delete(request: Request, name: str, form: Posted) -> Response:
    if not form.filled("confirmation"):
        error = InvalidInput("confirmation", "is missing. Tick the box to delete the study.")
        return await _page(request, name, form.refused("delete", error))
    await desk_of(request).change(studies.delete_study, name)
    return redirect("/?done=deleted")


async def _page(request: Request, name: str, form: Form) -> Response:
    study = await desk_of(request).run(studies.read_study, name)
    return render(request, "settings.html", form.status, study=study, form=form)
