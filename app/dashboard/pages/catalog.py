"""The list of studies, and the form that creates one."""

from fastapi import Request, Response

from app import studies
from app.api.routes.common import Cursor
from app.api.routes.desk import desk_of
from app.dashboard.forms.definition import MOST_ROWS, Draft
from app.dashboard.forms.form import MENDABLE, Form, Posted
from app.dashboard.pages.overview import BENCH_WORKER
from app.dashboard.rendering import (
    page_router,
    redirect,
    render,
    site_of,
    study_url,
    unchanged,
    version_of,
)

router = page_router()

_STUDIES_A_PAGE = 25


@router.get("/")
def list_page(request: Request, cursor: Cursor = None, done: str = "") -> Response:
    page = studies.list_studies(
        site_of(request).database, limit=_STUDIES_A_PAGE, cursor=cursor, newest_first=True
    )
    changing = [(study["name"], study["updated_at"]) for study in page["studies"]]
    version = version_of((changing, page.get("next_cursor")))
    return unchanged(request, version) or render(
        request, "studies.html", page=page, cursor=cursor, done=done, version=version
    )


@router.get("/new")
def new_page(request: Request) -> Response:
    draft = Draft.blank()
    return _draft_page(request, draft, draft.form())


@router.post("/new")
async def create(request: Request, posted: Posted) -> Response:
    draft = Draft.read(posted)
    if action := posted.values.get("rows"):
        focus = draft.change_rows(action)
        return _draft_page(request, draft, draft.form(), focus)
    draft.drop_blank_variables()
    desk = desk_of(request)
    try:
        wanted = draft.request()
        study, is_new = await desk.run(studies.create_study, wanted.name, wanted.definition())
    except MENDABLE as error:
        return _draft_page(request, draft, draft.form().refused("new", error))
    if is_new and "at_bench" in draft.general:
        await desk.change(studies.ask, study["name"], BENCH_WORKER)
    return redirect(study_url(study["name"], done="created" if is_new else "opened"))


def _draft_page(request: Request, draft: Draft, form: Form, focus: str = "") -> Response:
    return render(
        request, "new.html", form.status, draft=draft, form=form, focus=focus, most_rows=MOST_ROWS
    )
