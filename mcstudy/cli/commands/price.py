from typing import Annotated

from typer import Argument, Option

from mcstudy.cli.options import modelling as m
from mcstudy.cli.options import using as u


def command(
    fit: u.SavedFit,
    kind: Annotated[str, Argument(metavar="call|put", help="The kind of option.", show_default=False)],
    expiry: Annotated[str, Option(metavar="6m", help="The option's, from the fit's last date.")],
    rate: Annotated[str, Option(metavar="0.05", help="The discount rate a year, continuously compounded.")],
    maturity: Annotated[str | None, Option(metavar="1y", help="The future's; the expiry unless given.")] = None,
    strike: Annotated[str | None, Option(metavar="18,20", help="The future's price unless given.")] = None,
    exercise_dates: Annotated[int, Option(metavar="N", help="Of an American option, after today.")] = 50,
    futures_price: Annotated[float | None, Option(metavar="F", help="Today's, in place of the model's.")] = None,
    paths: Annotated[int, Option(metavar="N", help="For a model with square-root factors.")] = 100_000,
    seed: u.Seed = 0,
    model: u.OwnModel = None,
    out: u.OutFile = None,
    json: m.Json = False,
) -> None:
    """Value European and American options on a saved fit's futures."""
    import mcstudy
    from mcstudy.report.fit.uses import option_frame, option_table

    option = mcstudy.price_option(
        fit,
        kind,
        expiry=expiry,
        rate=rate,
        maturity=maturity,
        strike=strike,
        exercise_dates=exercise_dates,
        futures_price=futures_price,
        paths=paths,
        seed=seed,
        model=model,
    )
    values = option_frame(option).reset_index().to_dict("records")
    printed = {**option.attrs, "futures_price": option["futures_price"].item(), "values": values}
    m.show(printed if json else None, [option_table(option)], ())
    u.write(out, option, lambda: option_frame(option))
