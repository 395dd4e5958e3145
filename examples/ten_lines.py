import rlserver

console = rlserver.Console("shop> ")
stock = {"apples": 12, "pears": 3}


@console.command(complete={"item": stock})
def restock(item: str, count: int = 10):
    """Add to the stock of an item."""
    stock[item] += count
    return f"{stock[item]} {item} in stock"
