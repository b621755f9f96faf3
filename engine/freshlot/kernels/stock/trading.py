"""One day on every shelf: its delivery, its sales, and what expired or was counted after them.

With so few shelves, hardly any would match a record by luck. So each takes one of the ways in which
the record could have come about, by their chances, and is weighed by their sum. That is the locally
optimal proposal of Doucet, Godsill and Andrieu (2000).
"""

from freshlot.kernels.compiling.jit import inlined, jitted
from freshlot.kernels.compiling.paths import (
    Paths,
    anywhere,
    filled,
    maximum,
    minimum,
    rounded_down,
    select,
)
from freshlot.kernels.compiling.primitives import floor, greater, is_nan, lesser, sqrt, where
from freshlot.kernels.numerics.elementary import TINY, log
from freshlot.kernels.stock.days import SAID_IN_STOCK, SAID_SOLD_OUT, StockDay
from freshlot.kernels.stock.shelves import Filter, Shelves, add_lot, draw, expected, take, turn_up

VANISHING = 0.003
"""The chance that an item's whole stock is lost in a day, or put where nobody finds it."""
_SHORT = 0.01  # the chance that a delivery lacks a case, and is booked in full
_LATE = 0.03  # that it is not on the shelf until closing time
_UNRECORDED = 0.01  # that goods were sold which no record brought
_SIZES = 1.5  # makes the chances of each size of damage add up to about 1
_SLIP = 0.04  # that the stock is a piece or so from what all the habits would make it
_UNTIDY_THEFT = 0.008  # from which a shop slips that often
_REPICKED = 0.15  # that a lot is as far from its figure, because customers picked otherwise
_COUNTED_EXACTLY = (
    0.94  # that a count finds just what is expected, if the shelf is as it is thought
)
_USUAL_DRIFT = 0.15  # of a book: by about so much it overstates the stock
_CERTAIN = 1000.0  # the odds of a given `out_of_stock`
_UNIFORM_SPREAD = 12**0.5  # of standard deviations, in a uniform draw's range
_NEGLIGIBLE, _MOST_TERMS, _LONGEST_ODDS = 0.01, 60, 100.0

# The chance that a lot goes on a day, if it has not gone before. Its life on arrival varies.
_ON_TIME, _A_DAY_EARLY, _EARLIER = 0.92, 0.15, 0.01
_EARLY_SHARE = 4  # a lot may go with as much as this part of its life still to run


@inlined
def weigh(shelves: Shelves, likelihood: Paths) -> None:
    mean = expected(shelves, likelihood + TINY)
    shelves.weight = shelves.weight * (likelihood + TINY) * (1.0 / mean)
    shelves.log_likelihood += log(mean)


@inlined
def _closeness(shelves: Shelves, error: Paths, slip: float) -> Paths:
    """Return the chance of an error of this size: 1 if it is none, and else a heavy tail's."""
    scaled = error * (1.0 / shelves.width)
    root = 1.0 + scaled * scaled
    return select(error * error < 0.25 * shelves.piece**2, 1.0, slip / (root * root))


@inlined
def _in_pieces(shelves: Shelves, amount: Paths, chance: Paths) -> Paths:
    """Round at random, which keeps the mean."""
    return rounded_down(amount * (1.0 / shelves.piece) + chance) * shelves.piece


@inlined
def _untidiness(state: Filter) -> float:
    """Return the share of the usual slips that a shop makes. One with little theft makes few."""
    return lesser(state.habits.theft / _UNTIDY_THEFT, 1.0)


@jitted
def deliver(state: Filter, day: StockDay, today: int) -> None:
    """Add the day's delivery. The older stock is from now on either there or gone."""
    shelves = state.shelves
    if anywhere(shelves.gone > 0.0):
        take(state, select(draw(state) < shelves.gone, shelves.total, 0.0), filled(0.0))
        shelves.gone = filled(0.0)
    came = day.received - select(
        draw(state) < _SHORT * _untidiness(state), lesser(shelves.case, day.received), 0.0
    )
    is_dated = day.expiry >= today
    add_lot(state, came, int(day.expiry) if is_dated else today + shelves.life - 1, is_dated)


@jitted
def _odds_of_running_out(day: StockDay, piece: float) -> float:
    """Return P(demand ≥ sales) over P(demand = sales), by Panjer's recursion."""
    mean = day.expected / piece
    if not (mean > 0.0 and day.has_traded):
        return 1.0
    ratio, count = (
        greater(day.variance / (piece * piece * mean), 1.0),
        floor((day.sold - day.bargains) / piece + 0.5),
    )
    a, b, term, total = 1.0 - 1.0 / ratio, mean / ratio, 1.0, 1.0
    for k in range(_MOST_TERMS):
        term *= (a * (count + k) + b) / (count + k + 1.0)
        total += term
        if term < _NEGLIGIBLE * total or total > _LONGEST_ODDS:
            break
    return lesser(total, _LONGEST_ODDS)


@jitted
def sell(state: Filter, day: StockDay, today: int, no_sale: float, book_after: float) -> Paths:
    """Play the day's theft and sales, and return 1 on the shelves that sold out.

    `no_sale` is the chance that an item which is on the shelf sells nothing that day.
    """
    shelves, habits, sold, half = state.shelves, state.habits, day.sold, 0.5 * state.shelves.piece
    if sold < 0.0:
        turn_up(state, filled(-sold), today)
        return filled(0.0)
    stolen = minimum(_in_pieces(shelves, shelves.total * shelves.theft, draw(state)), shelves.total)
    opening = shelves.total - stolen
    left, odds = opening - sold, _odds_of_running_out(day, shelves.piece)
    odds = where(sold > 0.0, odds, sqrt(odds / no_sale))
    odds *= where(day.says == SAID_SOLD_OUT, _CERTAIN, 1.0)
    odds /= where(day.says == SAID_IN_STOCK, _CERTAIN, 1.0)

    slip = _SLIP * _untidiness(state)
    could_sell = opening + where(sold > 0.0, 0.0, shelves.piece) > half
    ran_out = select(could_sell, odds * _closeness(shelves, left, slip), 0.0)
    lasted, late = select(left > half, 1.0, select(left < -half, _UNRECORDED, 0.0)), filled(0.0)
    if day.received > 0.0:
        late = _LATE * odds * _closeness(shelves, left - day.received, slip)
    ways = ran_out + late + lasted
    if_gone = where(sold > 0.0, _UNRECORDED * VANISHING, odds) * shelves.gone
    likelihood = (1.0 - shelves.gone) * ways + if_gone
    shelves.gone = if_gone / (likelihood + TINY) * where(sold > 0.0, 0.0, 1.0)
    weigh(shelves, likelihood)

    way = draw(state) * ways
    taken = select(way < ran_out, shelves.total, stolen + sold)
    share, piece = habits.fifo_share, shelves.piece
    spread = sqrt(greater(share * (1.0 - share) * sold - piece / 6.0, 0.0) * piece)
    oldest = taken * share + (draw(state) - 0.5) * (spread * _UNIFORM_SPREAD)
    oldest = _in_pieces(shelves, oldest + day.bargains * (1.0 - share), draw(state))
    oldest = maximum(minimum(maximum(oldest, day.reduced), taken), 0.0)
    take(state, oldest, taken - oldest)
    is_unexplained = (left < -half) & (way >= ran_out + late)
    if anywhere(is_unexplained):
        shelves.unexplained += expected(shelves, select(is_unexplained, 1.0, 0.0))
        likely = lesser(greater(book_after, 0.0), day.level * float(shelves.life))
        turn_up(state, select(is_unexplained, likely * draw(state), 0.0), today)
    return select(way < ran_out + late, 1.0, 0.0)


@inlined
def _hazard(state: Filter, lot: int, today: int, is_seen: bool) -> float:
    """Return the chance that a lot goes tonight. A slight one counts only if it would be seen."""
    to_go, life = state.lots[lot].expiry - today, state.shelves.life
    if state.lots[lot].is_dated or to_go < 0 or life == 1:
        return where(to_go <= 0, 1.0, 0.0)
    early = where(is_seen and to_go * _EARLY_SHARE <= life, _EARLIER, 0.0)
    return where(to_go == 0, _ON_TIME, where(to_go == 1 and life > 2, _A_DAY_EARLY, early))


@inlined
def _chance_of_write_off(state: Filter, units: float, expired: Paths, any_lot: bool) -> Paths:
    shelves, recorded, damaged = state.shelves, state.habits.recorded, state.habits.damaged
    if is_nan(units):
        return filled(1.0)
    if not units > 0.0:
        return select(expired > 0.5 * shelves.piece, 1.0 - recorded, 1.0) * (1.0 - damaged)
    damage = _SIZES * damaged * (shelves.piece / (shelves.piece + units)) ** 2
    if not any_lot:
        return filled(damage)
    return recorded * _closeness(shelves, expired - units, _REPICKED) + damage


@jitted
def close(state: Filter, day: StockDay, next_day: StockDay, today: int) -> None:
    """Play the evening: the oldest lots may expire, and the book then shows it or a count does."""
    shelves, lots = state.shelves, state.lots
    counting = where(is_nan(next_day.count_chance), state.habits.counting, next_day.count_chance)
    written_off = where(is_nan(day.written_off), 0.0, day.written_off) + day.fall
    is_seen, due, expired = written_off > 0.0 or counting == 1.0, shelves.first, filled(0.0)
    while due < shelves.end and _hazard(state, due, today, is_seen) > 0.0:
        due, expired = due + 1, expired + lots[due].stock
    shelves.expired = 0.0
    if due == shelves.first and not (is_seen or counting > 0.0):
        shelves.log_likelihood += where(is_nan(written_off), 0.0, shelves.undamaged)
        return

    ways, chosen, counted, later_stay = filled(0.0), filled(0.0), filled(0.0), 1.0
    for last in range(due - 1, shelves.first - 2, -1):  # to go, with all that are older
        any_lot = last >= shelves.first
        chance = later_stay * (_hazard(state, last, today, is_seen) if any_lot else 1.0)
        way = by_count = filled(0.0)
        if counting < 1.0:
            way = _chance_of_write_off(state, written_off, expired, any_lot) * (1.0 - counting)
        if counting > 0.0:
            error = shelves.total - expired - _damaged(day, expired) - next_day.count
            fits = _closeness(shelves, error, _REPICKED) * (1.0 - shelves.gone)
            fits += where(next_day.count > 0.0, 0.0, 1.0) * shelves.gone
            by_count = _chance_of_write_off(state, day.written_off, expired, any_lot)
            by_count *= fits * (counting * _COUNTED_EXACTLY)
        way, by_count = (way + by_count) * chance, by_count * chance
        ways = ways + way
        pick = draw(state) * ways
        chosen = select(pick < way, expired, chosen)
        counted = select(pick < way, select(pick < by_count, 1.0, 0.0), counted)
        later_stay -= chance
        if any_lot:
            expired = maximum(expired - lots[last].stock, 0.0)
    weigh(shelves, ways)
    if not written_off > 0.0:
        shelves.expired = expected(shelves, chosen * (1.0 - counted) * (1.0 - shelves.gone))

    left = (
        maximum(shelves.total - written_off, 0.0) if written_off > 0.0 else shelves.total - chosen
    )
    left = select(counted > 0.0, next_day.count, left)
    shelves.gone = select(counted > 0.0, 0.0, shelves.gone)
    take(state, maximum(chosen, shelves.total - left), filled(0.0))
    if anywhere(left > shelves.total + 0.01 * shelves.piece):
        turn_up(state, maximum(left - shelves.total, 0.0), today)


@inlined
def _damaged(day: StockDay, expired: Paths) -> Paths:
    """Return what was written off besides the expired units, which may be fewer than none."""
    return day.written_off - expired if day.written_off > 0.0 else filled(0.0)


@jitted
def hold_to_book(state: Filter, book: float, has_waste: bool) -> None:
    """Take off what the book no longer has, after days on which its falls were not seen.

    With no write-offs to go by, a shelf far below the book has probably thrown away too much.
    """
    shelves, book = state.shelves, greater(book, 0.0)
    excess = maximum(shelves.total - book, 0.0)
    short = maximum(book - shelves.total, 0.0) * (1.0 / (shelves.width + _USUAL_DRIFT * book))
    far = filled(1.0) if has_waste else 1.0 + short * short
    weigh(shelves, _closeness(shelves, excess, where(has_waste, _REPICKED, 1.0)) / far)
    take(state, excess, filled(0.0))
