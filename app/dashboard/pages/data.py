"""Adding earlier results, from a file or by hand, and queueing a point to try."""

from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import BaseModel
from starlette.datastructures import UploadFile

from app import limits, studies
from app.api.edge import AnyCase, Integer, Number, NumberList, RequestModel, Text, body_limit
from app.api.edge.earlier import Upload
from app.api.routes.desk import desk_of
from app.dashboard.forms.form import MENDABLE, Form, Posted, form_of
from app.dashboard.rendering import page_router, redirect, render, study_url
from app.spreadsheets import DecimalMark, Row
from fsp_core import InvalidInput, Problem

router = page_router("/studies/{name}/data")


class Added(BaseModel):
    """What became of the rows that were just sent."""

    added: Integer = 0
    queued: Integer = 0
    duplicates: Integer = 0
    infeasible: Integer = 0


class FileOptions(RequestModel):
    value_column: Text | None = None
    decimal: Annotated[DecimalMark, AnyCase()] | None = None
    encoding: Text | None = None


class TypedPoint(RequestModel):
    x: NumberList
    value: Number | None = None


@router.get("")
async def data_page(request: Request, name: str, added: Annotated[Added, Query()]) -> Response:
    return await _page(request, name, Form(), added if request.query_params else None)


@router.post("/file")
@body_limit(limits.MAX_EARLIER_DATA_BYTES)
async def add_file(request: Request, name: str) -> Response:
    async with request.form(max_files=1) as fields:
        form, file = form_of(fields), fields.get("file")
        content = await file.read() if isinstance(file, UploadFile) else b""
    try:
        if not content:
            raise InvalidInput("file", "is missing or empty. Choose a CSV or JSON file.")
        options = FileOptions.model_validate(form.filled(*FileOptions.model_fields))
        upload = Upload(content, options.value_column, options.decimal, options.encoding)
        answer = await desk_of(request).change(studies.add_trials, name, upload.rows)
    except MENDABLE as error:
        return await _page(request, name, form.refused("file", error))
    return redirect(study_url(name, "/data", **answer))


@router.post("/point")
async def add_point(request: Request, name: str, form: Posted) -> Response:
    def rows(problem: Problem) -> list[Row]:
        x = form.vector("x", len(problem.names))
        point = TypedPoint.model_validate({"x": x, **form.filled("value")})
        return [Row("point", point.x, point.value)]

    try:
        answer = await desk_of(request).change(studies.add_trials, name, rows)
    except MENDABLE as error:
        return await _page(request, name, form.refused("point", error))
    return redirect(study_url(name, "/data", **answer))


async def _page(request: Request, name: str, form: Form, added: Added | None = None) -> Response:
    study = await desk_of(request).run(studies.read_study, name)
    return render(request, "data.html", form.status, study=study, form=form, added=added)
