// Live calls through a generated Java client, with its default HttpClient. Takes the service's URL.
import java.math.BigDecimal;
import java.util.Collections;
import java.util.List;
import org.openapitools.client.ApiClient;
import org.openapitools.client.ApiException;
import org.openapitools.client.api.*;
import org.openapitools.client.model.*;

public class Client {
  static BigDecimal number(double value) {
    return BigDecimal.valueOf(value);
  }

  static void near(BigDecimal found, BigDecimal expected) {
    if (Math.abs(found.doubleValue() - expected.doubleValue()) > 0.02) {
      throw new AssertionError(found + " is not " + expected);
    }
  }

  public static void main(String[] arguments) throws Exception {
    var client = new ApiClient();
    client.updateBaseUri(arguments[0]);
    var quotes = new QuotesApi(client);
    var surfaces = new SurfacesApi(client);

    var put = new Payoff().type(Payoff.TypeEnum.PUT).strike(number(30));
    var market = new Market().volatility(number(0.25)).drift(number(0.05))
        .lendingRate(number(0)).borrowingRate(number(0.05));
    var request = new PriceRequest().payoff(put).market(market)
        .maturity(number(1)).spot(number(30)).probability(number(0.8));
    var quote = quotes.price(request);

    var query = new QueryRequest().spots(List.of(number(30))).probabilities(List.of(number(0.8)));
    var columns = surfaces.querySurface(quote.getSurfaceId(), query);
    near(surfaces.getSurface(quote.getSurfaceId()).getProgress(), number(1));

    // Enough items for the body to take many packets, and for the answer to come in chunks
    var item = new BatchItem().payoff(put).market(market).id(new ItemId("a"))
        .maturity(number(1)).spot(number(30)).probability(number(0.8));
    var results = quotes.priceBatch(new BatchRequest().items(Collections.nCopies(1000, item)));

    var chain = new CalibrateRequest().spot(number(30)).market(new Rates().lendingRate(number(0)))
        .addQuotesItem(
            new ImpliedQuote().maturity(number(1)).strike(number(30)).impliedVolatility(number(0.25)));
    var table = new MarketsApi(client).calibrate(chain).getLocalVolatility();
    near(table.getValues().get(0).get(0), number(0.25));

    var basket = new BasketRequest().payoff(put).underlying(BasketRequest.UnderlyingEnum.SUM)
        .addAssetsItem(new Asset().spot(number(30)).volatility(number(0.25)).drift(number(0.05)))
        .correlation(List.of(List.of(number(1))))
        .maturity(number(1)).lendingRate(number(0)).borrowingRate(number(0.05))
        .probability(number(0.8));
    near(quotes.priceBasket(basket).getPrice(), quote.getPrice());

    var trial = new BacktestRequest().payoff(put).market(market)
        .maturity(number(1)).spot(number(30)).probability(number(0.8))
        .method(BacktestRequest.MethodEnum.DISCRETE).rebalances(2);
    near(quotes.backtest(trial).getRisk().getHedge().getSuccessRate(), number(0.8));

    try {
      quotes.price(request.probability(number(80)));
    } catch (ApiException refusal) {
      var problem = client.getObjectMapper().readValue(refusal.getResponseBody(), Problem.class);
      System.out.println(quote.getPrice() + " " + columns.getPrices().get(0) + " "
          + results.getResults().get(999).getQuote().getPrice() + " "
          + problem.getErrors().get(0).getField());
    }
  }
}
