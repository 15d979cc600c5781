package millrace.flink;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.util.FileUtils;

/** The flow's JavaScript. It is unpacked once for each job and TaskManager, where only Flink's user can read it. */
final class Program {
    private static Path folder;

    private Program() {}

    /** Returns the file that Node is to run. */
    static synchronized Path unpacked(Path parent, RuntimeContext context) throws IOException {
        if (folder == null) {
            Path fresh = Files.createTempDirectory(parent, "millrace-program-");
            try {
                unzipInto(fresh);
            } catch (IOException error) {
                FileUtils.deleteDirectoryQuietly(fresh.toFile());
                throw error;
            }
            folder = fresh;
            context.registerUserCodeClassLoaderReleaseHookIfAbsent("millrace-program", Program::remove);
        }
        return folder.resolve("start.cjs");
    }

    private static void unzipInto(Path target) throws IOException {
        try (ZipInputStream zip = new ZipInputStream(Job.resource("program.zip"))) {
            for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
                Path file = target.resolve(entry.getName()).normalize();
                if (!file.startsWith(target)) {
                    throw new IOException("The program has a file outside its folder: " + entry.getName());
                }
                Files.createDirectories(file.getParent());
                Files.copy(zip, file);
                // A zip stream does not say which files of a package are programs.
                file.toFile().setExecutable(true);
            }
        }
    }

    private static synchronized void remove() {
        FileUtils.deleteDirectoryQuietly(folder.toFile());
        folder = null;
    }
}
