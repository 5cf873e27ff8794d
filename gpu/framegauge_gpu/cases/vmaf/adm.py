from collections.abc import Iterator

from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.vmaf.adm import V1_WEIGHTS, Form, detail

# Tuned versions work in float32. These are of cubes, whose roots are three times as near.
TOLERANCE, NEGLIGIBLE = 6e-5, 1e-7
FORMS = (Form(100.0, with_added=True), Form(1.0), Form(1.0, V1_WEIGHTS[5, 1080], with_added=True), Form(1.2))


def cases(sample: Sample) -> Iterator[Case]:
    for forms in (FORMS, FORMS[1:2]):
        yield Case(detail, (*sample.pair(), sample.depth, forms), rtol=TOLERANCE, atol=NEGLIGIBLE)
