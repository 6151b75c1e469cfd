"""What a run is checked against: a training image, a covariance model, or a method drawn without data."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...contract import Method
from ...data.colours import in_colours_of
from ...data.conditioning import Conditioning
from ...data.points import Points
from ...data.raster import Raster
from ...errors import InputError, count, listing
from ...gaussian.covariance.coregionalization import Coregionalization
from ...gaussian.covariance.fit_record import Fit
from ...gaussian.covariance.model import Covariance, Model, Nested, Nugget
from ...gaussian.covariance.units import in_map_units
from ...gaussian.sites import box
from ...gaussian.transforms.normal_scores import NormalScores
from ...grids.variable import Variable, category_index
from ...methods.gaussian.circulant import CirculantEmbedding
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble
from ...runs.storage.record import describe

DRAWS = 10  # of a model, for the statistics that have no formula
_TAILS = ("minimum", "maximum", "lower_tail", "upper_tail")


def restored_model(saved: Mapping[str, Any], variable: int = 0) -> Model:
    """A covariance model from its entry in run.json; that of one variable, if it has several."""
    given = {key: value for key, value in saved.items() if key != "type"}
    fit = Fit(unit=tuple(given["fit"]["unit"])) if given.get("fit") else None
    if saved["type"] == "Coregionalization":
        parts = (restored_model(part).scaled(sills[variable][variable]) for part, sills in given["terms"])
        return Nested(tuple(parts), fit)  # type: ignore[arg-type]
    if saved["type"] == "Nested":
        return Nested(tuple(map(restored_model, given["terms"])), fit)  # type: ignore[arg-type]
    if saved["type"] == "Nugget":
        return Nugget(**given)
    return Covariance(**{**given, "scale": [float(scale) for scale in given["scale"]]})


class Reference:
    """Of image, model and method, at most one is given. The run's own stands in for none."""

    def __init__(self, ensemble: Ensemble, given: Any, task: Task) -> None:
        self.ensemble, self.task = ensemble, task
        self.recorded = ensemble.record.inputs.get("method", {})
        self.image: np.ndarray | None = None
        self.model: Model | None = None
        self.method: Method | None = None
        self.name = "Model"
        self.proportions: Any = None
        if given is None and self.recorded.get("model"):
            given = restored_model(self.recorded["model"], ensemble.position)
            if self.recorded.get("trend") or any(item.get("covariates") for item in ensemble.record.inputs["data"]):
                task.note("The model describes only what the covariates or the trend leave, so the run varies more.")
        elif given is None:
            given = self._own()
        if isinstance(given, Coregionalization):
            given = given[ensemble.shown.name]
        if isinstance(given, Mapping):
            if ensemble.shown.name not in given:
                raise InputError(f"The reference has {listing(given)}, but no '{ensemble.shown.name}'. Give that one.")
            given = given[ensemble.shown.name]
        if isinstance(given, Raster):
            self._take_image(given)
        elif isinstance(given, Model):
            self._take_model(given)
        elif isinstance(given, Method):
            self._take_method(given)
        elif given is None:
            self.description = "none"
            task.note("This run does not keep a training image or model. Give one, to compare with it.")
        else:
            raise InputError(f"reference must be a Raster, a covariance model or a method, not {type(given).__name__}.")

    def _own(self) -> Any:
        """The first training image or the plurigaussian model that the run was made with, if it kept them."""
        try:
            method = self.ensemble.inputs()["method"]
        except InputError:
            return None
        return method.reference(self.ensemble.position, self.task.note)

    @property
    def in_scores(self) -> bool:
        """Whether the model describes the normal scores of the values."""
        return self.model is not None and bool(self._transform)

    @property
    def _transform(self) -> Any:
        recorded = self.recorded.get("transform") or {}
        several = self.recorded.get("model", {}).get("type") == "Coregionalization"
        return recorded.get(self.ensemble.shown.name) if several else recorded

    def _take_image(self, image: Raster) -> None:
        self.name, self.description = "Training image", f"the training image {image.name}".strip()
        image = in_colours_of(image, self.ensemble.shown.legend)
        grid, codes, values = self.ensemble.grid, self.ensemble.categories, image.values
        informed = ~np.isnan(values)
        if not informed.any():
            raise InputError("The training image holds no data. Check its no-data value.")
        if image.grid.ndim != grid.ndim and not self.ensemble.record.targets:
            raise InputError(
                f"The training image is {image.grid.ndim}-D, but the run is {grid.ndim}-D. Choose another."
            )
        if codes is not None and (strange := informed & (category_index(values, codes) < 0)).any():
            held = listing(map(Variable(legend=image.legend).label_and_code, np.unique(values[strange]).tolist()))
            raise InputError(
                f"The training image holds {held}, but the run's facies are "
                f"{listing(map(self.ensemble.shown.label_and_code, codes))}. Choose the image that the run used."
            )
        sized = image.grid.has_units and not self.ensemble.record.targets
        if sized and not np.allclose(image.grid.cell[:2], grid.cell[:2], rtol=1e-3, atol=0):
            self.task.note("The training image has another cell size than the run. They are compared cell for cell.")
        self.image = values

    def _take_model(self, model: Model) -> None:
        if self.ensemble.shown.categorical:
            raise InputError("The run holds facies, which a covariance model does not describe. Give a training image.")
        model.check_dimension(self.ensemble.grid.ndim)
        model = in_map_units(model, self.ensemble.grid.crs, box(self.ensemble.grid)[0])
        self.model, self.description = model, f"the model {model}"
        if np.max(self.recorded.get("discretization") or 1) > 1:
            self.task.note("The run's cells are means over their area, so they vary less than the model of points.")
        if model.order >= 0:
            self.task.note(
                "An intrinsic model gives no histogram, connectivity or Euler characteristic to compare with."
            )
        else:
            self.method = CirculantEmbedding(Nested(model.parts))

    def _take_method(self, method: Method) -> None:
        if len(method.variables) <= self.ensemble.position or (
            method.variables[self.ensemble.position].categories != self.ensemble.categories
        ):
            raise InputError(
                f"The reference, {method.title}, has other facies or variables than the run. Use the run's."
            )
        if method.needs_data:  # what it fits describes only what the proportions leave, so the two go together
            with suppress(InputError):
                job = self.ensemble.job()
                method, data = method.settled(job.space.flat, job.landed()[0], self.task)
                self.proportions = data.proportions
        self.method, self.description = method, f"{count(DRAWS, 'realization')} of {method.title} without data"

    def fields(self, mean: float) -> Iterator[np.ndarray]:
        """The arrays whose statistics, averaged, are the reference's. The mean is that of a covariance model."""
        if self.image is not None:
            yield self.image
        if self.method is None or self.ensemble.record.targets:
            return
        grid = self.ensemble.grid
        data = [Conditioning(proportions=self.proportions) for item in self.method.variables if not item.auxiliary]
        try:
            sampler = self.method.prepared(grid, data, self.task)
        except InputError as error:
            if self.model is None:
                raise
            self.task.note(f"The model could not be drawn for its connectivity and Euler characteristic. {error}")
            return
        for number in range(DRAWS):
            drawn = sampler.draw(np.random.SeedSequence(self.ensemble.seed, spawn_key=(number, 1)), self.task)
            values = drawn[self.ensemble.position] if self.model is None else drawn[0] + mean
            yield np.where(grid.active, values, np.nan)

    def scorer(self, points: Points | None, sample: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The run's own transform if the points give it again, or else that of a sample of its values."""
        from scipy.special import ndtri

        recorded = self._transform
        if points is not None:
            try:
                table = NormalScores.from_points(points, **{key: recorded[key] for key in _TAILS})
            except InputError:  # these points are not the run's
                table = None
            if table is not None and describe(table) == recorded:
                ends = table.backward([-5.0, 5.0])  # the limits themselves have no score
                return lambda values: table.forward(np.clip(values, *ends))  # type: ignore[union-attr]
        self.task.note(
            "The normal scores are those of all realizations together, so their variance is 1 by construction. "
            "The run's own transform is used when its points are given and it was declustered automatically."
        )
        distinct, ties = np.unique(sample, return_counts=True)
        scores = ndtri((np.cumsum(ties) - ties / 2) / len(sample))
        return lambda values: np.where(np.isnan(values), np.nan, np.interp(values, distinct, scores))
