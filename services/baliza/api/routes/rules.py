"""Rules, the contacts that they tell, and the geofences that they watch."""

from baliza.api.entries import add_entry_routes
from baliza.api.routing import Routes
from baliza_codec.registry.alerting import ContactEntry, RuleEntry
from baliza_codec.registry.geofences import FenceEntry

routes = Routes("rules")

add_entry_routes(routes, "/rules", RuleEntry)
add_entry_routes(routes, "/contacts", ContactEntry)
add_entry_routes(routes, "/geofences", FenceEntry, role="operator")
