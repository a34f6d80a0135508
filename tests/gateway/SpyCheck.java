import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Future;
import net.spy.memcached.CASResponse;
import net.spy.memcached.ConnectionFactoryBuilder;
import net.spy.memcached.MemcachedClient;

/** Uses the server at HOST PORT through spymemcached. It prints "passed", or throws. */
public final class SpyCheck {
    private static void expect(Object expected, Object actual) {
        if (!Objects.equals(expected, actual)) {
            throw new AssertionError(actual + " is not " + expected);
        }
    }

    private static void singleKeys(MemcachedClient client) throws Exception {
        expect(null, client.get("word"));
        expect(false, client.replace("word", 0, "x").get());
        expect(true, client.add("word", 0, "b").get());
        expect(false, client.add("word", 0, "x").get());
        expect(true, client.append("word", "c").get());
        expect(true, client.prepend("word", "a").get());
        expect("abc", client.get("word"));
        long token = client.gets("word").getCas();
        expect(CASResponse.OK, client.cas("word", token, "d"));
        expect(CASResponse.EXISTS, client.cas("word", token, "e"));
        expect(true, client.touch("word", 100).get());
        expect(true, client.delete("word").get());
        expect(CASResponse.NOT_FOUND, client.cas("word", token, "f"));
        expect(5L, client.incr("count", 1, 5));
        expect(7L, client.incr("count", 2));
        expect(0L, client.decr("count", 9));
    }

    /** These depend on flags: numbers, serialized objects, and gzip. */
    private static void typedValues(MemcachedClient client) throws Exception {
        Map<String, Object> values = new HashMap<>();
        List<Future<Boolean>> writes = new ArrayList<>();
        values.put("long", Long.MIN_VALUE);
        values.put("list", new ArrayList<>(List.of("a", 1)));
        values.put("gzip", "text ".repeat(50000));
        for (int i = 0; i < 500; i++) {
            values.put("int" + i, i);
        }
        values.forEach((key, value) -> writes.add(client.set(key, 0, value)));
        for (Future<Boolean> write : writes) {
            expect(true, write.get());
        }
        List<String> keys = new ArrayList<>(values.keySet());
        keys.add("absent");
        expect(values, client.getBulk(keys));
    }

    public static void main(String[] args) throws Exception {
        InetSocketAddress address = new InetSocketAddress(args[0], Integer.parseInt(args[1]));
        MemcachedClient client = new MemcachedClient(
            new ConnectionFactoryBuilder().setOpTimeout(60000).setDaemon(true).build(),
            List.of(address));
        singleKeys(client);
        typedValues(client);
        expect(true, client.getVersions().get(address).startsWith("1.6."));
        expect("1", client.getStats().get(address).get("curr_connections"));
        expect(true, client.flush().get());
        expect(null, client.get("long"));
        System.out.println("passed");
    }
}
