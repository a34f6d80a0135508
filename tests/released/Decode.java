// Decodes a stored string as spymemcached does: the flags are the argument, the bytes the input.

import net.spy.memcached.CachedData;
import net.spy.memcached.transcoders.SerializingTranscoder;

public class Decode {
    public static void main(String[] args) throws Exception {
        CachedData stored =
            new CachedData(Integer.parseInt(args[0]), System.in.readAllBytes(), CachedData.MAX_SIZE);

        System.out.print((String) new SerializingTranscoder().decode(stored));
    }
}
