from dataclasses import replace

import numpy as np
import pytest
from dipy.core.gradients import gradient_table
from dipy.core.sphere import Sphere as DipySphere
from dipy.reconst.csdeconv import ConstrainedSphericalDeconvModel, response_from_mask_ssst
from dipy.reconst.shm import QballModel
from scipy import ndimage, optimize, special
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.core.diffusion.deconvolution import Deconvolution
from dti_uncertainty.core.diffusion.harmonics import basis
from dti_uncertainty.core.diffusion.shell import odf_shell
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.workflows.odfs import MODELS, odf_coefficients
from dti_uncertainty.workflows.scan import prepare
from support.crossings import crossed_axes, fiber_signal, separate_voxels
from support.rings import spiral_directions, table

PLAIN = api.Settings(method="deterministic")
DENSE = spiral_directions(4000)
COUNT = 100
FIRST_ROW = np.arange(COUNT)[:, None] * [1, 0, 0]
AXES = crossed_axes(Rotation.random(COUNT, rng=0).as_matrix(), 60)


def crossed(scheme):
    signals = sum(fiber_signal(axes, scheme) for axes in AXES) / 2
    return separate_voxels(signals, scheme, 30, np.random.default_rng(1))


def fitted(dwi):
    return prepare(dwi, PLAIN, Runner(1), api.Sphere((0, 0, 0), 500))


def amplitudes(scan, voxels, model):
    coefficients, order, _ = odf_coefficients(scan, voxels, model, PLAIN)
    return coefficients @ basis(order, DENSE).T


def angles(a, b):
    return np.degrees(np.arccos(np.minimum(np.abs(np.sum(a * b, axis=-1)), 1)))


def test_the_harmonics_are_scipys():
    points = np.vstack([Rotation.random(50, rng=2).apply([1, 0, 0]), np.eye(3), -np.eye(3)])
    polar, azimuth = np.arccos(points[:, 2]), np.arctan2(points[:, 1], points[:, 0])
    expected = []
    for degree in range(0, 9, 2):
        for m in range(-degree, degree + 1):
            value = special.sph_harm_y(degree, abs(m), polar, azimuth) * (np.sqrt(2) if m else 1)
            expected.append(value.imag if m < 0 else value.real)
    np.testing.assert_allclose(basis(8, points), np.transpose(expected), atol=1e-10)


def test_deconvolution_resolves_sixty_degrees():
    values = amplitudes(fitted(crossed(table(64, 3000))), FIRST_ROW, "csd")
    first = DENSE[values.argmax(axis=1)]
    second = DENSE[np.where(angles(first[:, None], DENSE) > 30, values, 0).argmax(axis=1)]
    errors = np.array([np.minimum(angles(first, axes), angles(second, axes)) for axes in AXES])
    assert errors.max() < 8


@pytest.mark.parametrize("count", [15, 24, 64])
def test_the_solver_finds_the_minimum_that_scipy_finds(count):
    scan = fitted(crossed(table(count, 2000)))
    model = Deconvolution(odf_shell(scan.dwi)[0], scan.fit)
    p, signals = model.problem, model.signal(FIRST_ROW[:3])
    design, penalties = model.design, np.hstack(p.to_amplitudes).T
    ridge = np.sqrt(2e-4) * np.linalg.norm(design[:, 0])

    def misfit(x, signal):
        return np.r_[design @ x - signal, np.minimum(penalties @ x, 0), ridge * x]

    for signal, odf in zip(signals, model.solve(signals), strict=True):
        best = optimize.least_squares(misfit, np.zeros(p.terms), args=(signal,), gtol=1e-12, ftol=1e-12)
        np.testing.assert_allclose(odf, best.x, atol=2e-3)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning", "ignore::UserWarning")
def test_the_main_peak_is_dipys_on_real_data(data):
    dwi = api.read_dwi(data / "siemens-tilted/ortho.nii.gz")  # DIPY needs evenly spread directions
    scan = prepare(dwi, PLAIN, Runner(1))
    fa, gradients = scan.measures.volume("fa").data, gradient_table(dwi.b_values, bvecs=dwi.directions)
    fa = fa * ndimage.binary_erosion(scan.fit.mask.data, iterations=3)
    voxels = np.random.default_rng(0).permutation(np.argwhere(fa > 0.4))[:250]
    response = response_from_mask_ssst(gradients, dwi.signal, fa > 0.7)[0]
    peers = QballModel(gradients, 4), ConstrainedSphericalDeconvModel(gradients, response, sh_order_max=6)
    for model, peer in zip(MODELS, peers, strict=True):
        theirs = peer.fit(dwi.signal[tuple(voxels.T)].astype(float)).odf(DipySphere(xyz=DENSE))
        apart = angles(DENSE[theirs.argmax(axis=1)], DENSE[amplitudes(scan, voxels, model).argmax(axis=1)])
        assert np.median(apart) < 4
        assert np.mean(apart < 10) > 0.9


@pytest.mark.parametrize("model", MODELS)
def test_scale_and_missing_values_leave_the_odfs_alone(model):
    dwi = crossed(table(64, 3000))
    damaged = dwi.signal * 1e6
    damaged[..., 5], damaged[::2, ..., 9], damaged[0, 0, 0] = 0, np.nan, np.nan
    whole, holed = (amplitudes(fitted(d), FIRST_ROW, model) for d in (dwi, replace(dwi, signal=damaged)))
    assert not holed[0].any()
    assert np.median(np.abs(holed - whole).max(axis=1) / whole.max(axis=1)) < 0.1


def test_the_best_shell_is_named():
    shells = table(6, 300), table(30, 1000), table(60, 2500), table(20, 5000)
    scan = fitted(crossed(tuple(np.concatenate(part) for part in zip(*shells, strict=True))))
    _, order, (notice,) = odf_coefficients(scan, FIRST_ROW, "q-ball", PLAIN)
    assert order == 8
    assert "60 distinct directions at b = 2500" in notice.message


@pytest.mark.parametrize(("count", "b", "warns"), [(64, 1000, True), (20, 3000, True), (45, 2000, False)])
def test_a_poor_scheme_is_warned_of(count, b, warns):
    assert [n.code for n in odf_shell(crossed(table(count, b)))[1]] == ["few-directions-for-odf"] * warns


def test_what_is_impossible_is_refused():
    repeated = tuple(np.concatenate([part] * 5) for part in table(12))
    for scheme in (table(12), table(64, 300), repeated):
        with pytest.raises(api.InputError, match="15 distinct directions"):
            odf_shell(crossed(scheme))
    scan = fitted(dwi := crossed(table()))
    with pytest.raises(api.InputError, match="outside"):
        odf_coefficients(scan, [[-1, 0, 0]], "csd", PLAIN)
    with pytest.raises(api.InputError, match="tensor volume"):
        odf_coefficients(fitted(scan.tensors), FIRST_ROW, "csd", PLAIN)
    water = replace(dwi, signal=0 * dwi.signal + np.exp(-dwi.b_values * 1e-3))
    with pytest.raises(api.InputError, match="one clear fiber direction"):
        odf_coefficients(fitted(water), FIRST_ROW, "csd", PLAIN)
    assert odf_coefficients(scan, np.empty((0, 3)), "csd", PLAIN)[0].shape == (0, 45)
