"""A UAV's money: the work that it has finished, until each piece is settled exactly once."""

from skylease_agents.machine import Actions, Save, Saved, Send, Wake, backoff_s
from skylease_protocol.fields import Model
from skylease_protocol.messages.service import Progress, Receipt, Settle
from skylease_protocol.names import station_of
from skylease_protocol.world import Timeouts


class Invoice(Model):
    report: Progress
    energy_j: float

    def cost(self, energy_price: float) -> float:
        return energy_price * self.energy_j if self.report.cost is None else self.report.cost


class WalletState(Model):
    balance: float = 0.0
    invoices: dict[str, Invoice] = {}  # noqa: RUF012 (pydantic copies it)


class Wallet:
    """Each invoice has a timer, named after its round."""

    def __init__(self, timeouts: Timeouts, saved: Saved) -> None:
        self._timeouts = timeouts
        account = WalletState.model_validate_json(saved.get("account", "{}"))
        self._balance = account.balance
        self.invoices = dict(account.invoices)
        self._reminders: dict[str, int] = {}

    def bill(self, round_id: str, invoice: Invoice, now_s: float) -> Actions:
        self.invoices[round_id] = invoice
        yield self._save()
        yield from self.remind(round_id, now_s)

    def hold(self, round_id: str, invoice: Invoice, until_s: float) -> Actions:
        """Bill at this time, or on `release` or a restart if that is sooner."""
        self.invoices[round_id] = invoice
        yield self._save()
        yield Wake(round_id, until_s)

    def release(self, round_id: str, added_cost: float, now_s: float) -> Actions:
        """Bill what is held, with a change to its cost. One that has been sent never changes."""
        if (invoice := self.invoices.get(round_id)) and round_id not in self._reminders:
            cost = max(0.0, (invoice.report.cost or 0.0) + added_cost)
            report = invoice.report.model_copy(update={"cost": cost})
            yield from self.bill(round_id, invoice.model_copy(update={"report": report}), now_s)

    def remind(self, round_id: str, now_s: float) -> Actions:
        if (invoice := self.invoices.get(round_id)) is None:
            return
        attempt = self._reminders[round_id] = self._reminders.get(round_id, -1) + 1
        yield Send(invoice.report, station_of(round_id), round_id)
        wait_s = backoff_s(self._timeouts.resend_s, attempt, self._timeouts.report_s)
        yield Wake(round_id, now_s + wait_s)

    def receive(self, round_id: str, settle: Settle) -> Actions:
        """A settlement is repeated until its receipt gets through. Only the first is credited."""
        if round_id in self.invoices:
            self._balance += settle.payment
            yield from self.write_off(round_id)
        receipt = Receipt(payment=settle.payment, balance=self._balance)
        yield Send(receipt, station_of(round_id), round_id)

    def write_off(self, round_id: str) -> Actions:
        if self.invoices.pop(round_id, None):
            self._reminders.pop(round_id, None)
            yield self._save()
            yield Wake(round_id, None)

    def _save(self) -> Save:
        return Save("account", WalletState(balance=self._balance, invoices=dict(self.invoices)))
